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
