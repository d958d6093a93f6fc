// Random programs with branches, faults, devices and self-modification, run in random slices.
import { expect, test } from 'vitest';
import { CODE, DATA, loadCode, newMachine, State } from './support/machine.js';
import { assembleLines, randomInstruction, stateForPrograms } from './support/programs.js';
import { Random } from './support/random.js';

const SEEDS = Number(process.env.SEEDS ?? 60);
const FIRST_SEED = Number(process.env.FIRST_SEED ?? 0);
/** 497 counts the lanes of a complex product. In 1024, folding a branch changes where a tangled loop is entered. */
const NOTABLE_SEEDS = [497, 1024];
const DEVICE = 0x900_0000;
const CONDITIONS = 'eq ne cs cc mi pl vs vc hi ls ge lt gt le'.split(' ');

function randomProgram(random, pools) {
  const labels = 2 + random.below(7);
  const label = () => `L${random.below(labels)}`;
  const x = () => `${random.pick('xw')}${random.below(4)}`;
  const compare = (width = random.pick('xw')) =>
    `${random.pick(['cmp', 'cmn', 'tst'])} ${width}${random.below(4)}, ${width}${random.below(4)}`;
  const specials = [
    () => `b.${random.pick(CONDITIONS)} ${label()}`,
    () => `${compare()}; b.${random.pick(CONDITIONS)} ${label()}`,
    () => `add x10, x10, #1; tbnz x10, #${random.below(3)}, ${label()}`,
    () => `add x11, x11, #1; tst x11, #${2 ** (1 + random.below(4)) - 1}; b.ne ${label()}`,
    () => `${random.pick(['cbz', 'cbnz'])} ${x()}, ${label()}`,
    () => `ccmp x0, x1, #${random.below(16)}, ${random.pick(CONDITIONS)}`,
    () => `cinc x2, x2, ${random.pick(CONDITIONS)}`,
    () => `bl F${random.below(2)}`,
    () => `adr x9, ${label()}; adr x8, ${label()}; csel x9, x9, x8, ${random.pick(CONDITIONS)}; br x9`,
    () => `whilelo p${random.below(3)}.${random.pick('bhsd')}, x10, x11`,
    () => `ptrue p${random.below(3)}.${random.pick('bhsd')}`,
    // Now and then this reads past the data, or from the device.
    () => `add x12, x12, #0x90; and x12, x12, #0x1fff; ldr x1, [x23, x12]`,
    () => `tst x10, #15; csel x9, x24, x20, eq; ${random.pick(['ldr', 'str'])} w2, [x9]`,
    // This changes the immediate of the instruction at `patched`.
    () => `tst x11, #31; b.ne 1f; adr x9, patched; ldr w8, [x9]; eor w8, w8, #0x400; str w8, [x9]; 1:`,
  ];
  const lines = (count) => Array.from({ length: count }, () => randomInstruction(random, pools));
  const stretch = (n) => [
    `L${n}:`,
    ...Array.from({ length: 1 + random.below(6) }, () => (random.chance(0.45) ? random.pick(specials)() : lines(1)[0])),
  ];
  return [
    ...Array.from({ length: labels }, (_, n) => stretch(n)).flat(),
    'patched: add x3, x3, #2; add x11, x11, #1; b L0',
    ...[0, 1].flatMap((n) => [`F${n}:`, ...lines(1 + random.below(3)), 'ret']),
  ];
}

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

test.each([
  ['scalar', ['scalar', 'scalar', 'memory'], [128]],
  ['vector', ['scalar', 'advsimd', 'sve', 'core', 'memory'], [128, 256, 384, 1024]],
])('random %s programs stop in the same state on every engine', (name, pools, lengths) => {
  for (const seed of [...Array.from({ length: SEEDS }, (_, i) => FIRST_SEED + i), ...NOTABLE_SEEDS]) {
    const random = new Random(seed * 2 + Number(name === 'vector'));
    const lines = randomProgram(random, pools);
    const start = stateForPrograms(random, random.pick(lengths));
    for (const [register, value] of Object.entries({ x10: 0, x11: 20, x12: 0, x23: DATA + 0x100, x24: DEVICE }))
      start.set(register, value);
    const expected = history(seed, { engine: 'interpreter' }, assembleLines(lines), start);
    for (const engine of ['js', 'wasm']) {
      const options = {
        engine,
        compileThreshold: random.pick([0, 2, 9]),
        cacheSize: random.pick([2 ** 25, 2 ** 25, 40_000]),
        verify: true,
      };
      const context = `seed ${seed}, ${start.vectorLength} bits, ${JSON.stringify(options)}\n${lines.join('\n')}`;
      let actual;
      expect(() => (actual = history(seed, options, assembleLines(lines), start)), context).not.toThrow();
      expect(actual, context).toEqual(expected);
    }
  }
});
