// The interpreter runs each definition as it stands, so where the other engines agree with it, the optimiser is right.
import { describe, expect, test } from 'vitest';
import { LENGTHS, newMachine, State } from './support/machine.js';
import { assembleLines, randomInstruction, stateForPrograms } from './support/programs.js';
import { Random } from './support/random.js';

const SEEDS = Number(process.env.SEEDS ?? 16);
const FIRST_SEED = Number(process.env.FIRST_SEED ?? 0);
const PASSES = [
  'constantVectorLength',
  'registerForwarding',
  'deferredFlags',
  'predicateSpeculation',
  'permuteFolding',
  'fusedSaturation',
  'unrolling',
];

const MIXES = {
  core: ['core'],
  scalar: ['scalar', 'scalar', 'memory'],
  advsimd: ['advsimd', 'advsimd', 'advsimd', 'scalar', 'memory'],
  sve: ['sve', 'sve', 'sve', 'predicates', 'memory'],
  everything: ['core', 'scalar', 'advsimd', 'sve', 'predicates', 'memory'],
};

function outcome(options, words, state) {
  const cpu = newMachine({ ...options, vectorLength: state.vectorLength });
  const block = cpu.translate(words);
  // The first run fills the address-translation cache, so that the second stays in generated code.
  state.applyTo(cpu);
  block.run(3);
  cpu.execute([0xd5033f5f]); // clrex
  state.applyTo(cpu);
  return { stop: block.run(3), state: State.of(cpu), block };
}

function problemWith(lines, options, state) {
  const words = assembleLines(lines);
  const expected = outcome({ engine: 'interpreter' }, words, state);
  try {
    const actual = outcome({ ...options, verify: true }, words, state);
    expect(actual.stop).toEqual(expected.stop);
    const differences = actual.state.differencesFrom(expected.state);
    return differences && `${differences}\n${actual.block.ir.slice(0, 3000)}`;
  } catch (error) {
    return error.stack;
  }
}

function check(seed, pools, passes) {
  const random = new Random(seed);
  const vectorLength = random.pick(random.chance(0.7) ? LENGTHS.slice(0, 4) : LENGTHS);
  const state = stateForPrograms(random, vectorLength);
  let lines = Array.from({ length: 2 + random.below(14) }, () => randomInstruction(random, pools));
  // An instruction that takes its own result finds other rules than one that takes a stranger's.
  if (random.chance(0.25)) lines = lines.map(() => lines[random.below(Math.min(lines.length, 3))]);
  for (const engine of ['js', 'wasm']) {
    const options = { engine, passes };
    if (!problemWith(lines, options, state)) continue;
    for (let drop = lines.length - 1; drop >= 0; drop--) {
      if (problemWith(lines.toSpliced(drop, 1), options, state)) lines = lines.toSpliced(drop, 1);
    }
    expect.fail(
      `seed ${seed}, ${vectorLength} bits, ${JSON.stringify(options)}\n${lines.join('\n')}\n${problemWith(lines, options, state)}`,
    );
  }
}

const seeds = (label) =>
  Array.from({ length: SEEDS }, (_, i) => label.length * 1_000_000 + label.charCodeAt(2) * 10_000 + FIRST_SEED + i);

describe.each(Object.entries(MIXES))('random chains of %s instructions', (name, pools) => {
  test('give the same state on every engine', () => seeds(name).forEach((seed) => check(seed, pools, {})));

  test('give the same state with each pass off, and with all of them off', () => {
    const choices = [
      ...PASSES.map((pass) => ({ [pass]: false })),
      Object.fromEntries(PASSES.map((pass) => [pass, false])),
    ];
    seeds(`no ${name}`).forEach((seed, i) => check(seed, pools, choices[i % choices.length]));
  });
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
])('%s gives the same state on every engine', (_, vectorLength, text) => {
  const state = stateForPrograms(new Random(1), vectorLength);
  for (const engine of ['js', 'wasm'])
    for (const unrolling of [true, false])
      expect(problemWith(text.split('; '), { engine, passes: { unrolling } }, state)).toBeFalsy();
});
