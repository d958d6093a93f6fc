// Looks for cliffs: a short loop of every mnemonic, at three vector lengths, beside QEMU.
import { assemble, Cpu } from 'a64jit';
import { isFloatingPoint } from '../test/support/floats.js';
import { POOLS, randomOf } from '../test/support/programs.js';
import { Random } from '../test/support/random.js';
import { setVectors } from './support/guest.js';
import { randomVectors, wordsUnderQemu } from './support/loops.js';
import { geometricMean, once, row } from './support/measure.js';

const VECTOR_LENGTHS = [128, 512, 2048];
const INSTRUCTIONS = 4;
const WORST = 12;
/** The seconds for which a loop runs: in the sweep, and again if it is among the slowest, in case it was only cold. */
const [BRIEFLY, AT_LENGTH] = [0.012, 0.4];

const SAMPLE_SECONDS = 0.002;

const [CODE, STACK, STACK_SIZE] = [0x10000, 0x7000_0000, 0x40000];

/** Loops that no single mnemonic gives. */
const MIXTURES = [
  {
    name: 'ld4h and four st1h',
    vectorLength: 1024,
    lines: ['ld4h {z0.h-z3.h}, p0/z, [x20]', ...[0, 1, 2, 3].map((n) => `st1h z${n}.h, p0, [x21, #${n}, mul vl]`)],
  },
  {
    name: 'forty histcnt',
    vectorLength: 2048,
    lines: Array.from({ length: 40 }, (_, i) => `histcnt z${i % 4}.s, p0/z, z${(i + 3) % 4}.s, z${4 + (i % 8)}.s`),
  },
];

/** Branches, traps and system instructions cannot simply be repeated, a prefix cannot stand alone, and a few need 256 bits. */
const canRepeat = ({ text, reason }) =>
  reason === 'end' && !/^(msr|mrs|sys|dc|ic|movprfx|wf[ie])\b|^(zip|uzp|trn).*\.q|^ld1ro|^fmmla.*\.d/.test(text);

/** A line, after moves that give it its first operands again. Results that fed back would soon be zeros and infinities. */
function withFreshOperands(line) {
  const [file, lanes] = /\bz\d/.test(line) ? ['z', 'd'] : ['v', '16b'];
  const numbers = new Set(Array.from(line.matchAll(/\b[hsdvz](\d)\b/g), ([, n]) => Number(n)));
  return [...[...numbers].map((n) => `mov ${file}${n}.${lanes}, ${file}${16 + n}.${lanes}`), line].join('; ');
}

function leaveOut(name, reason) {
  console.log(`${name} is left out: ${reason}`);
  return [];
}

function mnemonicLoops(only) {
  const entriesOf = new Map();
  for (const entry of ['scalar', 'advsimd', 'sve', 'memory'].flatMap((pool) => POOLS[pool]).filter(canRepeat)) {
    const name = entry.text.split(' ')[0] + (/\b[zp]\d/.test(entry.text) ? ' (SVE)' : '');
    entriesOf.set(name, [...(entriesOf.get(name) ?? []), entry]);
  }
  return [...entriesOf].flatMap(([name, entries], seed) => {
    const lengths = (name.endsWith('(SVE)') ? VECTOR_LENGTHS : [128]).filter((bits) => only.test(`${name}, ${bits}`));
    if (lengths.length === 0) return [];
    const random = new Random(seed);
    const isFloat = isFloatingPoint(name);
    const line = () => randomOf(random, () => random.pick(entries))?.replace('[sp', '[x20');
    const lines = Array.from({ length: INSTRUCTIONS }, line);
    if (lines.includes(undefined)) return leaveOut(name, 'it needs other registers');
    return lengths.map((vectorLength) => ({
      name,
      vectorLength,
      isFloat,
      lines: isFloat ? lines.map(withFreshOperands) : lines,
    }));
  });
}

/** Runs some lines `x10` times, on memory below the stack, and keeps the registers that QEMU's runner needs. */
const wordsOf = (lines, count) =>
  assemble(
    `stp x0, x1, [sp, #-64]!; stp x2, x3, [sp, #16]; stp x20, x21, [sp, #32]; stp x22, x10, [sp, #48]
    ${count === undefined ? 'mov x10, x0' : `mov x10, #${count & 0xffff}; movk x10, #${count >>> 16}, lsl #16`}
    mov x0, #3; mov x1, #40; mov x2, #5; mov x3, #1000; mov x22, #16; mov z22.d, #0
    1: sub x20, sp, #0x20000; sub x21, sp, #0x10000
    ${lines.join('\n')}
    sub x10, x10, #1; cbnz x10, 1b
    ldp x22, x10, [sp, #48]; ldp x20, x21, [sp, #32]; ldp x2, x3, [sp, #16]; ldp x0, x1, [sp], #64`,
    { onWarning() {} },
  );

/** Random vectors, and predicates that are all true. For floating point, lanes of every size are between 0.5 and 2. */
function vectorsFor({ vectorLength, isFloat }) {
  const bytes = randomVectors(vectorLength);
  return (isFloat ? bytes.map((byte, i) => (i & 1 ? 0x3f : byte | 0xe0)) : bytes).fill(0xff, 4 * vectorLength, -8);
}

function secondsUnderQemu(loop) {
  const { lines, vectorLength } = loop;
  for (let count = 1000; ; count *= 10) {
    const { seconds } = wordsUnderQemu(wordsOf(lines, count), 1, vectorLength, vectorsFor(loop));
    if (seconds > 0.001) return seconds / count;
  }
}

/** On other registers, an instruction may fault that did not when it was recorded. */
function withQemu(loop) {
  try {
    return { ...loop, qemu: secondsUnderQemu(loop) };
  } catch (error) {
    if (!error.signal) throw error;
    return leaveOut(loop.name, `QEMU stops with ${error.signal}`);
  }
}

function measureLoop(loop, engine, seconds) {
  const { lines, vectorLength } = loop;
  const cpu = new Cpu({ engine, vectorLength, compileThreshold: 20 });
  cpu.memory.map(CODE, 0x1000, 'rwx');
  cpu.memory.map(STACK - STACK_SIZE, STACK_SIZE, 'rw');
  cpu.memory.write(CODE, Uint32Array.of(...wordsOf(lines), ...assemble('ret')));
  cpu.sp = STACK;
  setVectors(cpu, vectorsFor(loop));
  cpu.call(CODE, 50);
  let [best, count] = [Infinity, 50];
  // Counting the samples, and not the time, lets none be lost to translation or to another process.
  for (let samples = 0; samples < seconds / SAMPLE_SECONDS;) {
    const taken = once(() => cpu.call(CODE, count)).seconds;
    best = Math.min(best, taken / count);
    if (best * count < SAMPLE_SECONDS) count *= 2;
    else samples++;
  }
  const { translationTime, cache } = cpu.stats;
  const [milliseconds, kilobytes] = [translationTime / lines.length, cache.size / 1024 / lines.length];
  return { loop, milliseconds, kilobytes, speed: loop.qemu / best };
}

function printWorst(title, results, badness) {
  console.log();
  row(title, 'ms each', 'KB each', 'x QEMU');
  for (const { loop, milliseconds, kilobytes, speed } of results
    .toSorted((a, b) => badness(b) - badness(a))
    .slice(0, WORST))
    row(`${loop.name}, ${loop.vectorLength}`, milliseconds, kilobytes, speed);
}

export function mnemonics({ only, engines }) {
  const loops = [...mnemonicLoops(only), ...MIXTURES]
    .filter(({ name, vectorLength }) => only.test(`${name}, ${vectorLength}`))
    .flatMap(withQemu);
  for (const engine of engines) {
    const results = loops.map((loop) => measureLoop(loop, engine, BRIEFLY)).sort((a, b) => a.speed - b.speed);
    const slowest = results.slice(0, 2 * WORST).map(({ loop }) => measureLoop(loop, engine, AT_LENGTH));
    printWorst(`${engine}: slowest to translate`, results, ({ milliseconds }) => milliseconds);
    printWorst(`${engine}: largest code`, results, ({ kilobytes }) => kilobytes);
    printWorst(`${engine}: slowest to run, once warm`, slowest, ({ speed }) => -speed);
    const means = ['milliseconds', 'kilobytes'].map((key) => geometricMean(results.map((each) => each[key])));
    row(`${engine}: mean of ${results.length} loops`, ...means);
  }
}
