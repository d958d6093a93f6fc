// Random loops of core instructions, and QEMU's time for them.
import { fileURLToPath } from 'node:url';
import { assemble } from 'a64jit';
import { build, qemu } from '../../test/oracle/tools.js';
import { Random } from '../../test/support/random.js';

const PERMUTES = 'zip1 zip2 uzp1 uzp2 trn1 trn2';
const SUMS = 'add sub sqadd uqadd sqsub uqsub';
const DOUBLING = 'sqrdmlah sqrdmlsh sqdmulh sqrdmulh';

/** Mnemonics, the lane sizes they have, and their operands: `T` is the lane size, and `H` half of it. */
const FAMILIES = {
  advsimd: [
    [DOUBLING, 'hs', 'd.T, n.T, m.T', 'd.T, n.T, m.t[i]'],
    ['sqdmlal sqdmlsl sqdmull', 'sd', 'd.T, n.H, m.H', 'd.T, n.H, m.h[i]'],
    ['mul mla mls', 'bhs', 'd.T, n.T, m.T'],
    ['addhn subhn raddhn rsubhn', 'hsd', 'd.H, n.T, m.T'],
    [PERMUTES, 'bhsd', 'd.T, n.T, m.T'],
    [SUMS, 'bhsd', 'd.T, n.T, m.T'],
  ],
  sve2: [
    [DOUBLING, 'bhsd', 'd.T, n.T, m.T'],
    [`${DOUBLING} mla mls mul`, 'hsd', 'd.T, n.T, m.T[i]'],
    ['sqdmlalb sqdmlalt sqdmlslb sqdmlslt sqdmullb sqdmullt sqdmlalbt sqdmlslbt', 'hsd', 'd.T, n.H, m.H'],
    ['mul', 'bhsd', 'd.T, n.T, m.T'],
    ['addhnb addhnt subhnb subhnt raddhnb rsubhnt', 'hsd', 'd.H, n.T, m.T'],
    [PERMUTES, 'bhsd', 'd.T, n.T, m.T'],
    [SUMS, 'bhsd', 'd.T, n.T, m.T'],
  ],
};

/** Two chains take turns, each in four registers of its own, so that nothing is dead. Registers 0 to 7 are only read. */
function instruction(random, unit, letter, previous) {
  const [mnemonics, , ...shapes] = random.pick(FAMILIES[unit].filter(([, letters]) => letters.includes(letter)));
  const size = 'bhsd'.indexOf(letter);
  const half = 'bhs'[size - 1];
  const types =
    unit === 'sve2'
      ? { T: letter, H: half }
      : { T: `${16 >> size}${letter}`, H: `${16 >> size}${half}`, t: letter, h: half };
  const shape = random.pick(shapes);
  const numbers = { d: (previous & ~3) + random.below(4), n: previous, m: random.below(shape.includes('[') ? 8 : 16) };
  const operands = shape.replace(
    /([dnm])\.(\w)/g,
    (_, role, type) => `${unit === 'sve2' ? 'z' : 'v'}${numbers[role]}.${types[type]}`,
  );
  return {
    text: `${random.pick(mnemonics.split(' '))} ${operands.replace('[i]', `[${random.below(2)}]`)}`,
    written: numbers.d,
  };
}

export function randomLoop({ unit, lanes, length }, seed = length + lanes.charCodeAt(0)) {
  const random = new Random(seed);
  const lines = [];
  for (const previous = [8, 12]; lines.length < length;) {
    const { text, written } = instruction(random, unit, random.pick([...lanes]), previous.shift());
    lines.push(text);
    previous.push(written);
  }
  return assemble(lines.join('\n'));
}

/** With `quiet` data, lanes are small enough that little saturates. */
export function randomVectors(vectorLength, quiet = false) {
  const bytes = new Random(vectorLength).fill(new Uint8Array((34 * vectorLength) / 8 + 8));
  return quiet ? bytes.map((byte, i) => (i % 8 === 0 ? byte & 1 : 0)) : bytes;
}

export const LOOPS = [128, 512, 2048].flatMap((vectorLength) =>
  ['advsimd', 'sve2'].flatMap((unit) =>
    [
      ['b', 16],
      ['h', 8],
      ['h', 32, true],
      ['s', 24],
      ['d', 12],
      ['d', 20],
      ['bhsd', 64],
    ].map(([lanes, length, quiet]) => ({ unit, vectorLength, lanes, length, quiet })),
  ),
);

export function wordsUnderQemu(words, passes, vectorLength, vectors) {
  const source = fileURLToPath(new URL('runner.c', import.meta.url));
  const runner = build('runner', [source], 'aarch64-linux-gnu-gcc', ['-O1', '-static', '-march=armv8.2-a+sve', source]);
  const counts = BigUint64Array.of(BigInt(words.length), BigInt(passes));
  const output = qemu(
    runner,
    vectorLength,
    [],
    Buffer.concat([counts, words, vectors].map(({ buffer }) => new Uint8Array(buffer))),
  );
  return { seconds: Number(output.readBigUInt64LE(0)) / 1e9, vectors: output.subarray(8) };
}
