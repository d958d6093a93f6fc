// The exact evaluator runs each definition as it stands, so where the compilers agree with it, the optimiser is right.
import { deepStrictEqual } from 'node:assert';
import { LENGTHS, newMachine, State } from './machine.js';
import { assembleLines, randomInstruction, sourcesFor, stateForPrograms } from './programs.js';
import { Random } from './random.js';

const PASSES = [
  'constantVectorLength',
  'registerForwarding',
  'deferredFlags',
  'predicateSpeculation',
  'permuteFolding',
  'fusedSaturation',
  'unrolling',
];

const SWITCHES = [
  ...PASSES.map((pass) => ({ [pass]: false })),
  Object.fromEntries(PASSES.map((pass) => [pass, false])),
];

const MIXES = [
  ['core'],
  ['scalar', 'scalar', 'memory'],
  ['advsimd', 'advsimd', 'advsimd', 'scalar', 'memory'],
  ['sve', 'sve', 'sve', 'predicates', 'memory'],
  ['sve'],
  ['core', 'scalar', 'advsimd', 'sve', 'predicates', 'memory'],
];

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

/** Says how either compiler differs from the evaluator on some lines, if one does. */
export function problemWith(lines, passes, state) {
  const words = assembleLines(lines);
  const expected = outcome({ engine: 'interpreter' }, words, state);
  for (const engine of ['js', 'wasm']) {
    try {
      const actual = outcome({ engine, passes, verify: true }, words, state);
      deepStrictEqual(actual.stop, expected.stop);
      const differences = actual.state.differencesFrom(expected.state);
      if (differences) return `${engine}: ${differences}\n${actual.block.ir.slice(0, 3000)}`;
    } catch (error) {
      return `${engine}: ${error.stack}`;
    }
  }
  return undefined;
}

function randomChain(random, pools) {
  const hasSources = random.chance(0.6);
  const length = hasSources ? 1 + random.below(5) : 2 + random.below(14);
  let lines = Array.from({ length }, () => randomInstruction(random, pools));
  // An instruction that takes its own result finds other rules than one that takes a stranger's.
  if (random.chance(0.25)) lines = lines.map(() => lines[random.below(Math.min(length, 3))]);
  return lines.flatMap((line, i) =>
    hasSources && (i === 0 || random.chance(0.3)) ? [...sourcesFor(random, line), line] : line,
  );
}

/** Runs the chain that a seed stands for. If it goes wrong, returns the fewest of its lines that do, and how. */
export function problemWithChain(seed) {
  const random = new Random(seed);
  const vectorLength = random.pick(random.chance(0.7) ? LENGTHS.slice(0, 4) : LENGTHS);
  const state = stateForPrograms(random, vectorLength);
  const passes = random.chance(0.6) ? {} : random.pick([...SWITCHES, { unrolling: false }]);
  let lines = randomChain(random, MIXES[seed % MIXES.length]);
  if (!problemWith(lines, passes, state)) return undefined;
  for (let drop = lines.length - 1; drop >= 0; drop--) {
    if (problemWith(lines.toSpliced(drop, 1), passes, state)) lines = lines.toSpliced(drop, 1);
  }
  return `seed ${seed}, ${vectorLength} bits, ${JSON.stringify(passes)}\n${lines.join('; ')}\n${problemWith(lines, passes, state)}`;
}
