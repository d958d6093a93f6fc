// Random words from Arm's encoding groups, and what to expect of them going by objdump's text alone. Nothing here knows
// the project's own table, so a pattern that is missing or too narrow shows up.

/** Bits 31 down, with a dot for a random bit, and how often to draw from the group. */
// prettier-ignore
const GROUPS = [
  ['', 2], ['...100', 3], ['...101', 2], ['....1.0', 8], ['....101', 3], ['...11010', 2], ['...11010110.0000000', 1],
  ['1101010100.00011', 1], ['1101010100.11011....00', 1], ['11010101000000110010.......11111', 1], ['11010100', 0.2],
  ['1101011.0..11111000000', 0.2], ['110101010000.0..0.............1.', 1], ['1101010100001011011', 0.5], ['0000000000000000', 0.1],
  ['.0.11110..1.....', 1], ['.0.11110..10.11.000000', 0.3], ['0...111', 14], ['0...1110..1.000.....10', 3], ['0...1110000', 2],
  ['0...111100000', 1], ['0.00110', 4], ['..001000...11111.11111', 0.5],
  ['...0010', 16], ['00000100', 8], ['00000101', 8], ['00000101..1..0..001110', 1], ['00000101..1.....01..0.0....0', 1], ['00100101', 8],
  ['00100101..01.00.11..00', 1.5], ['00100101..10....100.00', 1.5], ['0100010', 10],
  ['01001110..10100.....10', 0.1], ['01011110..10100.....10', 0.1], ['01011110000', 0.1], ['11001110', 0.3],
  ['1100111011000000100', 0.05], ['0100010100100...111', 0.3], ['1101101011000001', 0.2], ['110101010011100000000', 0.02],
  ['010001010010000011100100000', 0.01], ['010001010010000011100000000', 0.01],
  ['.0.11110..1.....000000', 1], ['00011110..1.0....10000', 0.5], ['00011110..1.....001000.......000', 0.2], ['00011111', 0.2],
  ['0...1110.111100.....10', 1], ['0...1110..110000.1..10', 0.5], ['0110010', 6], ['0110010...0.....101', 2],
  ['01100101..011...100...0000', 0.3], ['01100101..0.....001', 1], ['00000100..100000101110', 0.1],
];

const TOTAL_WEIGHT = GROUPS.reduce((sum, [, weight]) => sum + weight, 0);

function drawFrom(random, pattern) {
  let word = random.word();
  const field = (low) => (word >>> low) & 31;
  // Register 31, fields of all zeros and overlapping registers each have rules of their own.
  for (const low of [0, 5, 10, 16]) {
    const kind = random.below(20);
    const value = kind < 2 ? 31 : kind < 4 ? 0 : kind < 6 ? field(random.pick([0, 5, 16])) : field(low);
    word = (word & ~(31 << low)) | (value << low);
  }
  [...pattern].forEach((bit, i) => bit !== '.' && (word = (word & ~(1 << (31 - i))) | (Number(bit) << (31 - i))));
  return word;
}

export function drawWords(random, count) {
  return Uint32Array.from(
    GROUPS.flatMap(([pattern, weight]) =>
      Array.from({ length: (count * weight) / TOTAL_WEIGHT }, () => drawFrom(random, pattern)),
    ),
  );
}

const EL0_REGISTERS = 'nzcv|fpcr|fpsr|dit|tpidr_el0';
const READ_ONLY_REGISTERS = 'tpidrro_el0|ctr_el0|dczid_el0|cntfrq_el0|cntpct_el0|cntvct_el0';

const OUT_OF_SCOPE = new RegExp(
  [
    // SME.
    '\\bza|^(psel|revd|[su]clamp|rdsvl|adds[vp]l|smst|zero )',
    // Memory tagging.
    '^(addg|subg|subps?|cmpp|gmi|irg|ldgm?|stz?2?g[mp]?) ',
    // Higher exception levels.
    `^(at|tlbi|sysl?|hvc|smc|dcps\\d|eret(a[ab])?|drps|cfp|cpp|dvp)\\b|^ic (?!ivau)|^dc (?!zva|cva|civac)`,
    `^msr (?!(${EL0_REGISTERS}),)|^mrs (?!\\w+, (${EL0_REGISTERS}|${READ_ONLY_REGISTERS})$)`,
    // Later extensions.
    '^(bc\\.|cpy[a-z]|set[gpme]|(ld|st)64b|wf[ei]t|tstart|tcommit|ttest|tcancel|(abs|cnt|ctz|[su]m(ax|in)) [wx])|nxs$',
  ].join('|'),
);

/** Words whose effect the architecture leaves open, or that objdump is wrong about. */
function isUnpredictable(word, text) {
  const [mnemonic] = text.split(' ');
  const [Rt, Rn, Rt2, Rs] = [0, 5, 10, 16].map((low) => (word >>> low) & 31);
  const isPair = (word & 0x3a000000) === 0x28000000;
  const writesBack = /\]!|\], #/.test(text) && /^\w+ [wx]/.test(text);
  return (
    (text.startsWith('.inst') && word >>> 25 === 0x34 && (word & 0x400000) !== 0 && word >>> 23 !== 0xd0) ||
    (writesBack && Rn !== 31 && (Rt === Rn || (isPair && Rt2 === Rn))) ||
    (/^ld(n?p|psw|a?xp)$/.test(mnemonic) && Rt === Rt2) ||
    (/^stl?x[rp]/.test(mnemonic) && (Rs === Rt || Rs === Rn || (mnemonic.endsWith('p') && Rs === Rt2))) ||
    (/^(ldl?ar|stll?r)[bh]?$/.test(mnemonic) && (Rs !== 31 || Rt2 !== 31)) ||
    (/^[su]mulh x/.test(text) && Rt2 !== 31) ||
    (/^fml[as]l2? v.*h$/.test(text) && (word & 0x400000) !== 0) ||
    (mnemonic === 'psel' && (word & 0x210) !== 0) ||
    /\.b, .*#-256$/.test(text)
  );
}

/** Linux lets a program read MIDR, MPIDR, REVIDR and the registers from CRm 2 up. */
function isIdentification(word) {
  const [CRm, op2] = [(word >> 8) & 15, (word >> 5) & 7];
  return word >>> 12 === 0xd5380 && (CRm === 0 ? [0, 5, 6].includes(op2) : CRm >= 2 && CRm < 8);
}

/** `implemented`, `unsupported`, `invalid`, or `unpredictable`. */
export function classify(word, text) {
  if (isIdentification(word)) return 'implemented';
  if (isUnpredictable(word, text)) return 'unpredictable';
  if (text.startsWith('.inst')) return 'invalid';
  return OUT_OF_SCOPE.test(text) ? 'unsupported' : 'implemented';
}

/** What tells one form from another: the text without its numbers. */
export function shapeOf(text) {
  return text
    .replace(/\b([xw])zr\b/g, '$10')
    .replace(/\b([xwbhsdqvzp])\d+/g, '$1')
    .replace(/#?-?\b(0x[\da-f]+|\d+(\.\d+e.\d+)?)\b/g, '#')
    .replace(/\b(pow2|vl\d+|mul[34]|all|p(ld|li|st)l\d\w+)\b/g, '#')
    .replace(/, (eq|ne|cs|cc|mi|pl|vs|vc|hi|ls|ge|lt|gt|le|al|nv)$/, ', cond')
    .replace(/\{(\w\.\w+)[-,].*\}/, '{$1 list}')
    .replace('[sp', '[x');
}

/** Whether QEMU's result can be compared: it is not the implementation's choice, and needs no operating system. */
export function isComparable(text, address) {
  const needsHost = /^(svc|hlt|dc |wfi|udf|(xpac|pac|aut))|^m(rs|sr) .*(fpcr|dit|_el[01]|s3_0_)/.test(text);
  // Linux switches the keys on, so QEMU checks the pointers that these use.
  if (/^(bl?r|ret|ldr)a[ab]/.test(text)) return false;
  return !needsHost && !(/^(b|bl|b\.\w+|[ct]bn?z) /.test(text) && text.endsWith(` 0x${address.toString(16)}`));
}

/** The vector lengths at which QEMU 10 departs from the architecture. Tests from Arm's pseudocode cover those. */
export function qemuIsWrong(text, vectorLength) {
  if (/^(zip|uzp|trn)\d z\d+\.q/.test(text))
    return vectorLength === 128 || (text.startsWith('uzp') && vectorLength % 256 !== 0);
  if (/^fmmla z\d+\.d/.test(text)) return vectorLength % 256 !== 0;
  if (/^uqxtn[bt] z\d+\.s/.test(text)) return vectorLength > 256;
  return /^uzp\d p/.test(text) && [640, 768, 896, 1664, 1792, 1920].includes(vectorLength);
}
