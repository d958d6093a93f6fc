// An open-addressing hash table and a chained one, with insertions, lookups and removals.
#include "../bench.h"

enum { SLOTS = 1 << 14, NODES = 1 << 13, OPERATIONS = 4000 };
static struct { uint64_t key, value; } slots[SLOTS];
static struct node { struct node *next; uint32_t key; } nodes[NODES], *buckets[NODES / 2], *spare;

KERNEL uint64_t *find(uint64_t key) {
  size_t i = key * 0x9e3779b97f4a7c15 >> 50;
  while (slots[i].key && slots[i].key != key) i = (i + 1) % SLOTS;
  slots[i].key = key;
  return &slots[i].value;
}

KERNEL int toggle(uint32_t key) {
  struct node **link = &buckets[key * 2654435761u % COUNT(buckets)], *node;
  while ((node = *link) && node->key != key) link = &node->next;
  if (node) return *link = node->next, node->next = spare, spare = node, 0;
  node = *link = spare, spare = spare->next, node->next = 0, node->key = key;
  return 1;
}

uint64_t bench(uint64_t times) {
  uint64_t seed = 1, sum = 0;
  __builtin_memset(slots, 0, sizeof slots), __builtin_memset(buckets, 0, sizeof buckets);
  for (int i = 0; i < NODES; i++) nodes[i].next = i ? &nodes[i - 1] : 0;
  spare = &nodes[NODES - 1];
  for (uint64_t t = 0; t < times * OPERATIONS; t++) {
    sum += (*find(1 + next_random(&seed) % 10000) += t);
    sum = sum * 3 + toggle(next_random(&seed) % NODES * 77);
  }
  return sum;
}
