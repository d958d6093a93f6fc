// Code that is optimised after it has met NaNs, infinities and denormals takes them itself.
import { assemble, Cpu, formatProfile } from 'a64jit';
import { describe, expect, test } from 'vitest';
import { edgeFloat, isFloatingPoint, IXC, ordinaryFloat, randomFpcr } from './support/floats.js';
import { POOLS, randomOf } from './support/programs.js';
import { Random, setLane } from './support/random.js';

const SEEDS = Number(process.env.SEEDS ?? 2);
const FIRST_SEED = Number(process.env.FIRST_SEED ?? 0);
const [CODE, WARM] = [0x1000, 20];
const [IOC, UFC, IDC, FZ] = [1, 8, 0x80, 1 << 24];
const LETTERS = { h: 16, s: 32, d: 64 };

/** Returns a function that runs some lines on the given lanes of Z0 to Z3, and gives all that they may have changed. */
function runner(engine, lines, bits, vectorLength = 128) {
  const cpu = new Cpu({ engine, vectorLength, compileThreshold: WARM / 2, stitchThreshold: WARM, verify: true });
  cpu.memory.map(CODE, 0x1000, 'rwx');
  cpu.memory.write(CODE, assemble([...lines, 'ret'].join('\n'), { onWarning() {} }));
  const run = (registers, { fpcr, fpsr, active = 0xff }) => {
    registers.forEach((lanes, n) => lanes.forEach((lane, i) => setLane(cpu.z(n).u8, i, bits, lane)));
    for (const n of [0, 1, 2]) cpu.p(n).fill(active);
    Object.assign(cpu, { fpcr, fpsr });
    cpu.call(CODE, ...registers.map(([lane]) => lane));
    return [0, 1, 2, 3].map((n) => `${cpu.z(n).u64} ${cpu.x[n]} ${cpu.p(n)}`).join('\n') + ` ${cpu.nzcv} ${cpu.fpsr}`;
  };
  return Object.assign(run, { cpu });
}

const COMMON = /^(fn?m(ul|la|ls|add?|sub)|fadd|fsub|fdiv|fsqrt|fm(ax|in)(nm)?|fcm\w\w?|fcvt\w*) /;
const FLOATS = [...POOLS.advsimd, ...POOLS.sve].filter(({ text }) => isFloatingPoint(text));

describe.each(Object.entries(LETTERS))('on %s lanes', (letter, bits) => {
  test('random instructions on edge cases give the same state on every engine', () => {
    const sized = FLOATS.filter(({ text }) => new RegExp(`(\\.\\d*| )${letter}(\\d+|\\b)`).test(text));
    const pools = [sized, sized.filter(({ text }) => COMMON.test(text))];
    for (let seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) {
      const random = new Random(seed * 64 + bits);
      const lines = Array.from({ length: random.pick([1, 1, 2]) }, () =>
        randomOf(random, () => random.pick(random.pick(pools))),
      );
      const vectorLength = random.pick([128, 128, 384]);
      const [exact, ...fast] = ['interpreter', 'js', 'wasm'].map((each) => runner(each, lines, bits, vectorLength));
      const usual = {
        fpcr: randomFpcr(random, random.pick([0, 0, undefined])),
        fpsr: random.pick([IXC, IXC | UFC, IXC | UFC | IOC | IDC, UFC | IOC | IDC]),
      };
      for (let round = 0; round < WARM * 5; round++) {
        // One guard serves all lanes, so all but one get the same numbers.
        const registers = [0, 1, 2, 3].map(() => {
          const draw = () => (random.chance(0.5) ? edgeFloat : ordinaryFloat)(random, bits);
          return Array(vectorLength / bits)
            .fill(draw())
            .with(1, ordinaryFloat(random, bits));
        });
        const setting =
          round > WARM && random.chance(0.2)
            ? { fpcr: random.pick([usual.fpcr, randomFpcr(random, 0)]), fpsr: random.word() & 0x9f, active: round }
            : usual;
        const expected = exact(registers, setting);
        for (const run of fast) {
          const actual = run(registers, setting);
          if (actual === expected) continue;
          const operands = registers.map(([lane]) => lane.toString(16));
          expect(actual, `seed ${seed}: ${lines.join('; ')} of ${operands}, ${JSON.stringify(setting)}`).toBe(expected);
        }
      }
    }
  });

  const [one, infinity] = { h: [0x3c00n, 0x7c00n], s: [0x7fn << 23n, 0xffn << 23n], d: [0x3ffn << 52n, 0x7ffn << 52n] }[
    letter
  ];
  test.each([
    ['a quiet NaN', infinity | (infinity >> 1n), { fpcr: 0, fpsr: IXC }],
    ['a signalling NaN', infinity + 1n, { fpcr: 0, fpsr: IXC | IOC }],
    ['an infinity', infinity, { fpcr: 0, fpsr: IXC }],
    ['a denormal', 5n, { fpcr: 0, fpsr: IXC | UFC }],
    ['a flushed denormal', 5n, { fpcr: FZ, fpsr: IXC | UFC | IDC }],
  ])('%s is not left to the evaluator', (_, edge, setting) => {
    const lines = ['fmul 0, 1, 2', 'fmla 3, 1, 2'];
    const onVectors = lines.map((line) => line.replace(/\d/g, `v$&.${128 / bits}${letter}`));
    const registers = [one, edge, one + 3n, one].map((first) =>
      Array(128 / bits)
        .fill(one)
        .with(0, first),
    );
    for (const engine of ['js', 'wasm']) {
      const run = runner(engine, onVectors, bits);
      for (let round = 0; round < WARM; round++) run(registers, setting);
      const before = run.cpu.stats.instructions.interpreter;
      run(registers, setting);
      expect(run.cpu.stats.instructions.interpreter, engine).toBe(before);
    }
  });
});

test.each(['js', 'wasm'])('the profiler counts every underflow of halves on the %s engine', (engine) => {
  const run = runner(engine, ['mov x1, #100; b 1f', '1: fmul h0, h1, h1; subs x1, x1, #1; b.ne 1b'], 16);
  run.cpu.startProfile({ lanes: true });
  run([[0n], [5n]], { fpcr: 0, fpsr: IXC | UFC });
  expect(formatProfile(run.cpu.stopProfile(), 'table')).toMatch(/fmul h0, h1, h1 +\d+ +0 +0 +100\n/);
});
