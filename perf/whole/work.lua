-- Tables, strings, closures, sorting and floating point.
local seed = 42
local function random(n)
  seed = (seed * 1103515245 + 12345) % 2147483648
  return seed // 65536 % n + 1
end

local function tree(depth)
  if depth == 0 then return {} end
  return { tree(depth - 1), tree(depth - 1) }
end
local function count(node) return node[1] and 1 + count(node[1]) + count(node[2]) or 1 end
local nodes = 0
for _ = 1, 24 do nodes = nodes + count(tree(13)) end
print(nodes)

local counts, words = {}, {}
for line in io.lines('small.txt') do
  for word in line:gmatch('%a+') do counts[word] = (counts[word] or 0) + 1 end
end
for word in pairs(counts) do words[#words + 1] = word end
table.sort(words, function(a, b) return counts[a] > counts[b] or counts[a] == counts[b] and a < b end)
print(#words, table.concat(words, ' ', 1, 10))

local numbers = {}
for i = 1, 60000 do numbers[i] = random(30000) end
table.sort(numbers)
local total = 0.0
for round = 1, 20 do
  for i, n in ipairs(numbers) do total = total + math.sqrt(n) / (i + round) end
end
print(('%.12g'):format(total))
