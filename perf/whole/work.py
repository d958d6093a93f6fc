"""Dictionaries, regular expressions, classes, JSON and integer arithmetic."""
import collections
import json
import re

with open("small.txt") as file:
    lines = file.readlines()
counts = collections.Counter(word for line in lines[:12000] for word in re.findall(r"[a-z]+", line))
print(counts.most_common(5), len(json.loads(json.dumps(counts))))


class Point:
    def __init__(self, x, y):
        self.x, self.y = x, y

    def plus(self, other):
        return Point(self.x + other.x, self.y * 0.5 + other.y)


point = Point(0, 0.0)
for i in range(150000):
    point = point.plus(Point(i % 7, i / 3))
print(point.x, point.y)


def queens(size, placed=()):
    if len(placed) == size:
        return 1
    free = [c for c in range(size) if all(c != p and abs(c - p) != len(placed) - r for r, p in enumerate(placed))]
    return sum(queens(size, placed + (column,)) for column in free)


print(queens(9))
