// CHAINS=50000 runs the long mode. FIRST_SEED chooses other chains.
import { assemble, Cpu } from 'a64jit';
import { expect, test } from 'vitest';
import { problemWith, problemWithChain } from './support/chains.js';
import { stateForPrograms } from './support/programs.js';
import { Random } from './support/random.js';

const CHAINS = Number(process.env.CHAINS ?? 160);
const FIRST_SEED = Number(process.env.FIRST_SEED ?? 0);
const CHAINS_PER_TEST = 10;

const firstSeeds = Array.from(
  { length: Math.ceil(CHAINS / CHAINS_PER_TEST) },
  (_, i) => FIRST_SEED + i * CHAINS_PER_TEST,
);

test.each(firstSeeds)('random chains from seed %i give the same state on every engine', (first) => {
  for (let seed = first; seed < first + CHAINS_PER_TEST; seed++) expect(problemWithChain(seed)).toBeUndefined();
});

// prettier-ignore
test.each([
  ['a gather after a store and a load', 1408, 'str d0, [x20]; ldursw x1, [sp]; ld1b {z2.d}, p0/z, [sp, z22.d, uxtw]'],
  ['a predicate that is loaded after a store', 128,
    'str q1, [x21]; ldr q2, [x21]; cmphi p2.s, p1/z, z2.s, z0.s; ld1b {z0.d}, p2/z, [x20, z22.d, sxtw]'],
  ['a loaded vector whose memory has changed since', 512,
    'ldr q0, [x20]; str q1, [x20]; ldr x1, [x21]; add z2.b, z0.b, z3.b'],
  ['a copied predicate whose source has changed since', 512,
    'mov p1.b, p0.b; pfalse p0.b; str x0, [x20]; ldr x1, [x20]; and x1, x1, #8; ldr x2, [x21, x1]; add z2.b, p1/m, z2.b, z3.b'],
  ['the low part of a register that a lane loop overwrites', 512, 'st3 {v2.16b-v4.16b}, [x21]; add z2.h, z0.h, z1.h'],
  ['an index with a long history', 128, 'bdep z0.s, z2.s, z2.s; tbx z0.s, z3.s, z0.s'],
  ['a table of zeros', 256, 'mov s0, v2.s[0]; mov z0.s, z0.s[6]; tbx z3.s, z0.s, z1.s'],
  ['a general register that is read as lanes', 256,
    'orr z2.b, p0/m, z2.b, z0.b; uzp2 v3.2s, v2.2s, v2.2s; whilelo p0.d, x1, x0; dup v1.2d, x1; orr v0.16b, v1.16b, v3.16b'],
  ['a count of a count', 128, 'cnt v0.8b, v0.8b; cnt v0.8b, v0.8b; cnt v0.8b, v0.8b; clz x0, x0; clz x0, x0'],
  ['a lane picked from a new vector before a lane loop', 2048,
    'mov z0.s, w0; lastb w3, p0, z0.s; mov z1.s, w3; match p1.b, p1/z, z3.b, z3.b'],
  ['the minimum of a series and a broadcast', 128, 'index z1.s, #7, #1; mov z0.s, w0; umin z1.s, p0/m, z1.s, z0.s'],
  ['a saturated index', 256, 'sqabs z1.d, p1/m, z1.d; tbx z1.d, z1.d, z1.d'],
  ['a loop over single lanes', 1920, 'histcnt z0.s, p0/z, z1.s, z1.s; histcnt z1.s, p1/z, z0.s, z0.s; add z1.s, p2/m, z1.s, z0.s'],
  ['a run of huge instructions', 1024, Array(5).fill('histcnt z0.s, p0/z, z1.s, z0.s; add z1.s, z1.s, z0.s').join('; ')],
  ['a mask of the first lanes', 640, 'ptrue p0.h, vl7; histcnt z0.d, p1/z, z0.d, z0.d; neg z1.h, p0/m, z0.h'],
])('%s gives the same state on every engine', (_, vectorLength, text) => {
  const state = stateForPrograms(new Random(1), vectorLength);
  for (const unrolling of [true, false]) expect(problemWith(text.split('; '), { unrolling }, state)).toBeUndefined();
});

test.each(['js', 'wasm'])('on the %s engine, huge instructions are not all expanded in place', (engine) => {
  const cpu = new Cpu({ engine, vectorLength: 2048 });
  const sizeOf = (count) => cpu.translate(assemble('histcnt z0.s, p0/z, z0.s, z1.s\n'.repeat(count))).source.length;
  expect(sizeOf(40)).toBeLessThan(sizeOf(1));
});
