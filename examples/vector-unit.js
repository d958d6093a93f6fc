// An emulator that has a scalar core of its own, and hands only its vector instructions to a64jit.
import { assemble, Cpu } from 'a64jit';

const DATA = 0x10_0000;
const COUNT = 1024;

const program = assemble(`
        mov     x0, #${DATA}
        mov     x1, #${COUNT / 16}
loop:   ldr     z0, [x0]
        sqadd   z0.h, z0.h, z0.h
        str     z0, [x0]
        add     x0, x0, #32
        sub     x1, x1, #1
        cbnz    x1, loop`);

const unit = new Cpu({ vectorLength: 256 });
const ram = unit.memory.map(DATA, 0x1000, 'rw');
const samples = new Int16Array(ram.buffer, ram.byteOffset, COUNT);
samples.forEach((_, i) => (samples[i] = i * 20));

// The two cores share the general registers and the RAM, so nothing is copied between them.
const { x } = unit;
const field = (word, low, width) => (word >>> low) % 2 ** width;
const isVector = (word) => field(word, 25, 4) === 0b0010;

/** The host's own core, which knows four instructions. Returns how many words to go on by. */
function executeScalar(word) {
  const [d, n] = [field(word, 0, 5), field(word, 5, 5)];
  if (word >>> 23 === 0b110100101) x[d] = BigInt(field(word, 5, 16)) << BigInt(16 * field(word, 21, 2));
  else if (word >>> 24 === 0x91) x[d] = x[n] + BigInt(field(word, 10, 12));
  else if (word >>> 24 === 0xd1) x[d] = x[n] - BigInt(field(word, 10, 12));
  else if (word >>> 24 === 0xb5) return x[d] === 0n ? 1 : (word << 8) >> 13;
  else throw new Error(`the scalar core does not know ${word.toString(16)}`);
  return 1;
}

const blocks = new Map();

function vectorBlockAt(start) {
  if (!blocks.has(start)) {
    const length = [...program.subarray(start), 0].findIndex((word) => !isVector(word));
    blocks.set(start, unit.translate(program.subarray(start, start + length)));
  }
  return blocks.get(start);
}

for (let at = 0; at < program.length;) {
  if (isVector(program[at])) {
    const stop = vectorBlockAt(at).run();
    if (stop.reason !== 'end') throw new Error(`the vector unit stopped: ${stop.reason}`);
    at += stop.instructions;
  } else at += executeScalar(program[at]);
}
console.log(
  `${samples.filter((sample) => sample === 32767).length} of ${COUNT} samples clipped, through ${blocks.size} block`,
);
