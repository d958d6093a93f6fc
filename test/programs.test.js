// Random programs with branches, faults, devices and self-modification, run in random slices.
import { describe, expect, test } from 'vitest';
import { TIERS } from './support/guest.js';
import { CODE, DATA, loadCode, newMachine, State } from './support/machine.js';
import { assembleLines } from './support/programs.js';
import { DEVICE, randomProgram, startOfProgram } from './support/random-program.js';
import { Random } from './support/random.js';

const SEEDS = Number(process.env.SEEDS ?? 40);
const FIRST_SEED = Number(process.env.FIRST_SEED ?? 0);
/**
 * 497 counts the lanes of a complex product. In 1024, folding a branch changes where a tangled loop is entered. In 1107,
 * a block with two versions loops by an indirect branch.
 */
const NOTABLE_SEEDS = [497, 1024, 1107];

/** The stops of a run in slices, with a digest of the whole state at each, and what the device saw. */
function history(seed, options, words, start) {
  const random = new Random(seed);
  const cpu = newMachine({ vectorLength: start.vectorLength, ...options });
  const log = [];
  cpu.memory.mapDevice(DEVICE, 0x1000, {
    read: (offset, size) => BigInt(log.push(`read ${offset} ${size} at ${cpu.pc} ${cpu.nzcv}`)),
    write: (offset, size, value) => log.push(`write ${offset} ${size} ${value} at ${cpu.pc}`),
  });
  loadCode(cpu, words);
  start.applyTo(cpu);
  if (random.chance(0.2)) cpu.startProfile({ lanes: true });
  for (let slice = 0; slice < 40; slice++) {
    const until = random.chance(0.15) ? CODE + 4 * random.below(words.length) : undefined;
    const stop = cpu.run({ maxInstructions: random.pick([1, 7, 60, 250]) + random.below(5), until });
    log.push(`${stop.reason} ${stop.pc} ${stop.instructions} ${stop.address} ${State.of(cpu).digest}`);
    if (stop.reason === 'fault') {
      for (const base of [20, 21]) cpu.x[base] = BigInt(DATA + 0xc00);
      cpu.sp = DATA + 0xe00;
    }
    if (!['limit', 'until'].includes(stop.reason)) cpu.pc += 4n;
  }
  return log;
}

const seedsFor = (count) => Array.from({ length: Math.ceil(count) }, (_, i) => FIRST_SEED + i);

describe.each([
  ['scalar', ['scalar', 'scalar', 'memory'], [128]],
  ['vector', ['scalar', 'advsimd', 'sve', 'core', 'memory'], [128, 256, 384, 1024]],
])('random %s programs', (name, pools, lengths) => {
  test.each([...seedsFor(SEEDS), ...NOTABLE_SEEDS])('from seed %i stop in the same state on every tier', (seed) => {
    const random = new Random(seed * 2 + Number(name === 'vector'));
    const lines = randomProgram(random, pools);
    const start = startOfProgram(random, random.pick(lengths));
    const expected = history(seed, { engine: 'interpreter' }, assembleLines(lines), start);
    for (const tier of [
      { engine: 'js' },
      { engine: 'wasm' },
      { engine: 'wasm', stitchThreshold: random.pick([0, 1, 3]) },
    ]) {
      const options = {
        ...tier,
        compileThreshold: random.pick('stitchThreshold' in tier ? [undefined, undefined, 40] : [0, 2, 9]),
        cacheSize: random.pick([2 ** 25, 2 ** 25, 40_000]),
        verify: true,
      };
      const context = `seed ${seed}, ${start.vectorLength} bits, ${JSON.stringify(options)}\n${lines.join('\n')}`;
      let actual;
      expect(() => (actual = history(seed, options, assembleLines(lines), start)), context).not.toThrow();
      expect(actual, context).toEqual(expected);
    }
  });
});

/** Words that a program has run, with a few changed, so that the trace now and then disagrees with its own branches. */
function recordedTrace(random, words, start) {
  const cpu = newMachine({ engine: 'interpreter', vectorLength: start.vectorLength });
  const trace = [];
  cpu.on('instruction', (_, word) => trace.push(word));
  loadCode(cpu, words);
  start.applyTo(cpu);
  for (let slice = 0; slice < 40; slice++) if (cpu.run({ maxInstructions: 100 }).reason !== 'limit') cpu.pc += 4n;
  return Uint32Array.from(trace, (word) => (random.chance(0.003) ? random.pick(trace) : word));
}

function traceHistory(seed, options, trace, start) {
  const random = new Random(seed);
  const cpu = newMachine({ vectorLength: start.vectorLength, ...options });
  const log = [];
  cpu.memory.mapDevice(DEVICE, 0x1000, {
    read: () => BigInt(log.push(cpu.pc)),
    write: (...args) => log.push(`${args}`),
  });
  start.applyTo(cpu);
  const isProfiled = random.chance(0.2);
  if (isProfiled) cpu.startProfile({ lanes: random.chance(0.5) });
  for (let at = 0; at < trace.length;) {
    const stop = cpu.execute(trace.subarray(at, at + random.pick([1, 3, 50, 700, 700, 4000])));
    log.push(`${stop.reason} ${stop.pc} ${stop.instructions} ${stop.address} ${State.of(cpu).digest}`);
    at += stop.instructions + Number(stop.reason !== 'end');
    for (const base of stop.reason === 'fault' ? [20, 21] : []) cpu.x[base] = BigInt(DATA + 0xc00);
  }
  return isProfiled ? [...log, cpu.stopProfile().instructions] : log;
}

describe.each([
  ['scalar', ['scalar', 'scalar', 'memory'], [128]],
  ['vector', ['scalar', 'advsimd', 'sve', 'memory'], [128, 384]],
])('recorded traces of %s programs', (name, pools, lengths) => {
  test.each(seedsFor(SEEDS / 4))('from seed %i stop in the same state on every tier', (seed) => {
    const random = new Random(seed * 2 + Number(name === 'vector'));
    const lines = randomProgram(random, pools);
    const start = startOfProgram(random, random.pick(lengths));
    const trace = recordedTrace(random, assembleLines(lines), start);
    const expected = traceHistory(seed, { engine: 'interpreter' }, trace, start);
    for (const [tier, options] of Object.entries(TIERS).slice(1))
      expect(
        traceHistory(seed, { prebuilt: true, ...options, verify: true }, trace, start),
        `seed ${seed}, ${tier}`,
      ).toEqual(expected);
  });
});
