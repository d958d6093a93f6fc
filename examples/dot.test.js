// A unit test of the SVE kernel in dot.c. Run it with: node --test examples/dot.test.js
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { openLibrary } from 'a64jit';

const object = readFileSync(new URL('dot.o', import.meta.url));
const { functions } = openLibrary([object], { dot: { parameters: ['buffer', 'buffer', 'i32'], result: 'i64' } });
assert.equal(functions.dot(Int16Array.of(1, 2, 3), Int16Array.of(4, 5, -6), 3), -4n);
