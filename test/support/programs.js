// Random programs over few registers, so that instructions feed one another.
import { assemble } from 'a64jit';
import { CODE, DATA, randomState } from './machine.js';
import { recorded } from './recording.js';

const isBranch = ({ text }) =>
  /^(b|bl|br|blr|ret|b\.\w+|[ct]bn?z|brk|ldr\w* \w+, 0x\w+|prfm \S+ 0x\w+)( |$)/.test(text);
const accessesMemory = ({ text }) => /\[(x|sp|z)/.test(text);
const usable = recorded.filter((entry) => !isBranch(entry));

export const POOLS = {
  core: usable.filter(({ text }) =>
    /^(sq(r?dml[as]h|r?dmulh|dml[as]l|dmull)|mul|ml[as]|r?(add|sub)hn|zip|uzp|trn|([su]q)?(add|sub)|movprfx)[12bt]* [bhsdvzp]\d[^/]*$/.test(
      text,
    ),
  ),
  scalar: usable.filter(({ text }) => !/\b[bhsdqvzp]\d/.test(text) && !accessesMemory({ text })),
  advsimd: usable.filter(
    ({ text }) => /\b[bhsdqv]\d/.test(text) && !/\b[zp]\d/.test(text) && !accessesMemory({ text }),
  ),
  sve: usable.filter(({ text }) => /\b[zp]\d/.test(text) && !accessesMemory({ text })),
  predicates: usable.filter(({ text }) => /^\w+ p\d/.test(text) && !accessesMemory({ text })),
  memory: usable.filter(({ text }) => accessesMemory({ text }) && !/\[z|#-?\d{3,}/.test(text)),
};

/** Addresses are made from these, which only write-back changes: two bases, and offsets. */
const [BASES, OFFSET, VECTOR_OFFSETS] = [['x20', 'x21', 'sp'], 22, 'z22'];

function renumber(random, text) {
  const names = new Map();
  const rename = (part) =>
    part.replace(/\b([xwbhsdqvzp])(\d+)/g, (_, letter, n) => {
      const key = (letter === 'p' ? 'p' : /[xw]/.test(letter) ? 'x' : 'z') + n;
      if (!names.has(key)) names.set(key, random.below(letter === 'p' ? 3 : 4));
      return letter + names.get(key);
    });
  const address = (part) =>
    part
      .replace(/\[(x\d+|sp)/, `[${random.pick(BASES)}`)
      .replace(/, ([xw])\d+/, `, $1${OFFSET}`)
      .replace(/, z\d+/, `, ${VECTOR_OFFSETS}`);
  const list = (part) => {
    const numbers = [...part.matchAll(/\b[vz](\d+)/g)].map(([, n]) => Number(n));
    const first = random.below(3);
    return part.replace(/\b([vz])(\d+)/g, (_, letter, n) => letter + (first + ((Number(n) - numbers[0]) & 31)));
  };
  return text
    .replace(/(\{.*?\})|(\[(?:x|sp).*)|[^{[]+/g, (part, isList, isAddress) =>
      (isList ? list : isAddress ? address : rename)(part),
    )
    .replace(/^(\w+) w?sp,/, '$1 x1,');
}

export const randomInstruction = (random, pools) => randomOf(random, () => random.pick(POOLS[random.pick(pools)]));

/** One of the recorded instructions that `draw` gives, on other registers. Nothing if none will take them. */
export function randomOf(random, draw) {
  for (let tries = 0; tries < 100; tries++) {
    const text = renumber(random, draw().text);
    try {
      assemble(text, { onWarning() {} });
      return text;
    } catch {
      // The new register numbers broke a rule of the form, so another is drawn.
    }
  }
  return undefined;
}

/**
 * Instructions that give most of the registers in a line values that the compiler knows something about: broadcasts,
 * constants, series and narrow ranges. Such values take other rules than registers of unknown contents do.
 */
export function sourcesFor(random, line) {
  const operands = new Map(
    [...line.matchAll(/\b([xwbhsdvzp])([0-3])\b(?:\.\d*([bhsd]))?/g)].map((match) => [match[1] + match[2], match]),
  );
  return [...operands.values()].flatMap(([, letter, number, lanes = letter]) => {
    const size = 'bhsd'.includes(lanes) && random.chance(0.85) ? 'bhsd'.indexOf(lanes) : random.below(4);
    return random.chance(0.8) ? randomSource(random, letter, Number(number), size) : [];
  });
}

function randomSource(random, letter, d, size) {
  const [t, bits, r] = ['bhsd'[size], 8 << size, size === 3 ? 'x' : 'w'];
  const [n, p] = [random.below(4), random.below(3)];
  const [v, vn, z, zn] = [`v${d}.${16 >> size}${t}`, `v${n}.${16 >> size}${t}`, `z${d}.${t}`, `z${n}.${t}`];
  const small = () => random.below(32) - 16;
  const byte = random.pick([0, 1, -1, 127, -128, random.below(256) - 128]);
  const shift = random.pick([bits, bits - 1, bits - 3, 1 + random.below(bits)]);
  const scalar = [
    `mov x${d}, #${random.pick([0, 1, -1, byte, 0x8000, 2 ** 31, 2 ** 32 - 1])}`,
    `and x${d}, x${n}, #${2 ** (1 + random.below(33)) - 1}`,
    `asr x${d}, x${n}, #${31 + random.below(33)}`,
    `cset x${d}, ${random.pick(['eq', 'lo', 'lt'])}`,
  ];
  const advsimd = [
    `dup ${v}, ${r}${n}`,
    `dup ${v}, v${n}.${t}[${random.below(2)}]`,
    `movi v${d}.16b, #${byte & 255}`,
    `mvni v${d}.4s, #${byte & 255}, lsl #${8 * size}`,
    `ushr ${v}, ${vn}, #${shift}`,
    `sshr ${v}, ${vn}, #${shift}`,
    `cmgt ${v}, ${vn}, #0`,
  ];
  const sve = [
    `mov ${z}, ${r}${n}`,
    `mov ${z}, ${zn}[${random.below(4)}]`,
    `mov ${z}, #${byte}`,
    `mov ${z}, p${p}/z, #${byte}`,
    `index ${z}, #${small()}, #${small()}`,
    `index ${z}, #${small()}, #${random.below(2)}`,
    `index ${z}, ${r}${n}, #${small()}`,
    `lsr ${z}, ${zn}, #${shift}`,
    `asr ${z}, ${zn}, #${shift}`,
    `umin ${z}, ${z}, #${byte & 255}`,
  ];
  const predicates = [
    `ptrue p${d}.b`,
    `ptrue p${d}.${t}, ${random.pick(['all', 'vl1', 'vl3', 'pow2'])}`,
    `pfalse p${d}.b`,
    `cmpgt p${d}.${t}, p${p}/z, ${zn}, #${small()}`,
  ];
  if (letter === 'p') return random.pick(predicates);
  return random.pick('xw'.includes(letter) ? scalar : random.chance(letter === 'z' ? 0.9 : 0.3) ? sve : advsimd);
}

export const assembleLines = (lines) => assemble(lines.join('\n'), { address: CODE, onWarning() {} });

/** A state in which most of those addresses are in the data area. */
export function stateForPrograms(random, vectorLength) {
  const state = randomState(random, vectorLength);
  for (const base of BASES) state.set(base, DATA + 0xc00 + random.below(0x80) * 16);
  state.set(`x${OFFSET}`, random.below(4) * 16);
  state.z[22].fill(0).forEach((_, i, bytes) => i % 8 === 0 && (bytes[i] = random.below(64)));
  return state;
}
