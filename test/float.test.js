// The host's arithmetic against the exact operations, and expected values from the pseudocode where emulators disagree.
import { assemble, Cpu } from 'a64jit';
import { describe, expect, test } from 'vitest';
import { DOUBLE, SINGLE } from '../src/ir/float/formats.js';
import { floatOperation } from '../src/ir/float/operations.js';
import { edgeFloat, IXC, ordinaryFloat } from './support/floats.js';
import { numberIn } from './support/guest.js';
import { ENGINES } from './support/machine.js';
import { Random, setLane } from './support/random.js';

const ROUNDS = Number(process.env.SEEDS ?? 16);
const FORMATS = { h: [16, 10], s: [32, 23], d: [64, 52] };
const [IOC, FZ] = [1, 1 << 24];

const processors = new Map();

/** Runs an instruction on the given lanes of Z0, Z1 and so on. A `form` is the function that cold code shares. */
function runner(engine, text, bits, { vectorLength = 128, way = 'translate', fpcr = 0, fpsr = 0 } = {}) {
  if (!processors.has(engine)) processors.set(engine, new Cpu({ engine, compileThreshold: 0 }));
  const cpu = Object.assign(processors.get(engine), { fpcr, fpsr });
  if (cpu.vectorLength !== vectorLength) cpu.vectorLength = vectorLength;
  const words = assemble(text);
  const block = way === 'translate' && cpu.translate(words);
  const run = (...registers) => {
    registers.forEach((lanes, n) => lanes.forEach((lane, i) => setLane(cpu.z(n).u8, i, bits, BigInt(lane))));
    Object.assign(cpu, { fpcr, fpsr });
    if (block) block.run();
    else cpu.execute(words);
    return [numberIn(cpu.z(0).u8), cpu.fpsr];
  };
  return Object.assign(run, { cpu });
}

const joined = (lanes, bits) => lanes.reduceRight((high, lane) => (high << BigInt(bits)) | BigInt(lane), 0n);
const singles = (numbers) => [...new Uint32Array(Float32Array.from(numbers).buffer)];

describe.each(ENGINES)('the %s engine', (engine) => {
  test.each(Object.entries(FORMATS))('a fused multiply-add on %s registers rounds once', (r, [bits, fractionBits]) => {
    // (1 + u) + (1 + u)(1 - u)u/2 is just below the tie between 1 + u and 1 + 2u.
    const one = BigInt(2 ** (bits - fractionBits - 2) - 1) << BigInt(fractionBits);
    const halfUnit = one - (BigInt(fractionBits + 1) << BigInt(fractionBits));
    for (const fpsr of [0, IXC]) {
      const run = runner(engine, `fmadd ${r}0, ${r}1, ${r}2, ${r}0`, bits, { fpsr });
      expect(run([one + 1n], [one + 1n], [halfUnit - 2n])).toEqual([one + 1n, IXC]);
    }
  });

  test('FMLAL and FMLSL take a signalling NaN first, and otherwise the addend and then the factors in order', () => {
    const addends = [0x7fc00001, 0x7fc00001, 0x3f800000, 0x7f800001];
    const [a, b] = [
      [0x7e02, 0x7e02, 0x7e02, 0x7c02],
      [0x7e03, 0x7c03, 0x7e03, 0x7c03],
    ].map(([w, x, y, z]) => [w + x * 0x10000, y + z * 0x10000]);
    for (const [mnemonic, third] of Object.entries({ fmlal: 0x7fc04000, fmlsl: 0xffc04000 })) {
      const result = runner(engine, `${mnemonic} v0.4s, v1.4h, v2.4h`, 32)(addends, a, b);
      expect(result).toEqual([joined([0x7fc00001, 0x7fc06000, third, 0x7fc00001], 32), IOC]);
    }
  });

  test.each([512, 896])('FMMLA multiplies the matrices of each segment by themselves, at %i bits', (vectorLength) => {
    const lanes = (of) => singles(Array.from({ length: vectorLength / 32 }, (_, i) => of(i >> 2, i & 3)));
    const run = runner(engine, 'fmmla z0.s, z1.s, z2.s', 32, { vectorLength });
    const [result] = run(
      lanes(() => 1),
      lanes((_, cell) => cell + 1),
      lanes((segment, cell) => segment * (cell + 5)),
    );
    const expected = lanes((segment, cell) => 1 + segment * [17, 23, 39, 53][cell]);
    expect(result).toBe(joined(expected, 32));
  });

  test('FMMLA on doubles zeroes a last half segment', () => {
    const ones = Array(6).fill(0x3ff0000000000000n);
    const [result] = runner(engine, 'fmmla z0.d, z1.d, z2.d', 64, { vectorLength: 384 })(ones, ones, ones);
    expect(result).toBe(joined(Array(4).fill(0x4008000000000000n), 64));
  });

  test.each([896, 2048])('indexed FMLALB takes its element from each segment, at %i bits', (vectorLength) => {
    const powers = Array.from({ length: vectorLength / 16 }, (_, i) => (i % 8 === 5 ? 0x3c00 + (i >> 3) * 0x400 : 0));
    const halves = powers.map((_, i) => (i & 1 ? 0 : 0x3800));
    const [result] = runner(engine, 'fmlalb z0.s, z1.h, z2.h[5]', 16, { vectorLength })(
      halves.map(() => 0),
      halves,
      powers,
    );
    expect(result).toBe(joined(singles(Array.from({ length: vectorLength / 32 }, (_, i) => 2 ** ((i >> 2) - 1))), 32));
  });
});

test('the floating-point views of a register share its bytes, at any vector length', () => {
  const cpu = new Cpu({ vectorLength: 384 });
  expect([cpu.z(1).f32.length, cpu.z(1).f64.length]).toEqual([12, 6]);
  cpu.z(1).f32.fill(-1.5);
  cpu.z(2).f64[5] = 0.1;
  expect([cpu.z(1).u32[11], cpu.z(2).u64[5]]).toEqual([0xbfc00000, 0x3fb999999999999an]);
  cpu.execute(assemble('ptrue p0.b; fcvt z0.d, p0/m, z1.s; fadd z3.d, z2.d, z2.d'));
  expect([...cpu.z(0).f64, cpu.z(3).f64[5]]).toEqual([...Array(6).fill(-1.5), 0.2]);
});

test.each([SINGLE, DOUBLE])('the shortcuts for $name give the outcomes of the exact operations', (format) => {
  const [{ bits }, random] = [format, new Random(1)];
  const draw = () => (random.chance(0.4) ? edgeFloat : ordinaryFloat)(random, bits);
  const product = floatOperation('multiply', { format }).exact;
  for (const kind of ['add', 'subtract', 'multiply', 'divide', 'squareRoot', 'multiplyAdd']) {
    // An operation that names its rounding takes no shortcut.
    const [quick, exact] = [undefined, 'even'].map((rounding) => floatOperation(kind, { format, rounding }).exact);
    for (let round = 0; round < ROUNDS * 200; round++) {
      const [b, c] = [draw(), draw()];
      const opposite = () => BigInt.asUintN(bits, product(0n, 1n, b, c)) ^ format.signBit ^ BigInt(random.below(3));
      const args = [BigInt(random.pick([0, FZ])), 1n, random.chance(0.2) ? opposite() : draw(), b, c];
      if (quick(...args) !== exact(...args)) expect.fail(`${kind} of ${args}`);
    }
  }
});

// The recording compares the interpreter with QEMU.
describe.each(['js', 'wasm'])("the host's arithmetic on the %s engine", (engine) => {
  const SETTINGS = [{ fpsr: IXC }, { fpsr: IXC, fpcr: FZ }, ...[0, 1, 2, 3].map((mode) => ({ fpcr: mode << 22 }))];
  const OPERATIONS = ['fadd 0, 1, 2', 'fmul 0, 1, 2', 'fdiv 0, 1, 2', 'fsqrt 0, 1', 'fmla 0, 1, 2', 'frsqrts 0, 1, 2'];
  const onVectors = (operation, letter) => operation.replace(/\d/g, `v$&.${128 / FORMATS[letter][0]}${letter}`);

  test.each(Object.keys(FORMATS))('is exact on %s lanes, next to ties, cancellations and limits', (letter) => {
    const [[bits], random] = [FORMATS[letter], new Random(letter.charCodeAt(0))];
    const product = runner('interpreter', `fnmul ${letter}0, ${letter}1, ${letter}2`, bits);
    for (const text of OPERATIONS.map((operation) => onVectors(operation, letter))) {
      for (const settings of SETTINGS) {
        const way = settings.fpsr ? 'translate' : 'form';
        const [exact, fast] = ['interpreter', engine].map((each) => runner(each, text, bits, { ...settings, way }));
        for (let round = 0; round < ROUNDS; round++) {
          // One guard serves all lanes, so they get the same numbers.
          const [a, b, c] = [0, 1, 2].map(() => (random.chance(0.4) ? edgeFloat : ordinaryFloat)(random, bits));
          const addend = random.chance(0.3)
            ? BigInt.asUintN(bits, product([], [a], [b])[0]) ^ BigInt(random.below(3))
            : c;
          const lanes = [addend, a, b].map((number) => Array(128 / bits).fill(number));
          expect(fast(...lanes), `${text} of ${[addend, a, b]} with ${JSON.stringify(settings)}`).toEqual(
            exact(...lanes),
          );
        }
      }
    }
  });

  test.each(['frecpe', 'frsqrte'])('gives every entry of the table of %s', (mnemonic) => {
    const [exact, fast] = ['interpreter', engine].map((each) => runner(each, `${mnemonic} v0.4s, v1.4s`, 32));
    for (let first = 0; first < 512; first += 4) {
      const lanes = [0, 1, 2, 3].map((i) => 0x3f000000 + ((first + i) << 15));
      expect(fast([], lanes)).toEqual(exact([], lanes));
    }
  });

  test.each(Object.keys(FORMATS))('leaves nothing to the interpreter on ordinary %s lanes and zeros', (letter) => {
    const [[bits], random] = [FORMATS[letter], new Random(1)];
    for (const operation of ['fadd 0, 1, 2', 'fmul 0, 1, 2', 'fmla 0, 1, 2', 'fmaxnm 0, 1, 2', 'fcvtzs 0, 1']) {
      for (const settings of SETTINGS) {
        const run = runner(engine, onVectors(operation, letter), bits, settings);
        const lanes = () => Array.from({ length: 128 / bits }, () => ordinaryFloat(random, bits));
        const interpreted = () => run.cpu.stats.instructions.interpreter;
        run(lanes(), lanes(), lanes());
        const before = interpreted();
        for (let round = 0; round < 8; round++) run(lanes(), lanes(), lanes());
        expect(interpreted(), `${operation} with ${JSON.stringify(settings)}`).toBe(before);
      }
    }
  });
});
