/** Instructions that GNU as or Clang takes for another one. They are tried only if no form reads what was written. */
import { spell, tokenize } from '../isa/syntax/tokens.js';

type Rule = readonly [pattern: RegExp, replacement: string | ((match: string, ...groups: string[]) => string)];

const OPPOSITES: Readonly<Record<string, string>> = {
  ...{ cmlt: 'cmgt', cmle: 'cmge', cmlo: 'cmhi', cmls: 'cmhs' },
  ...{ fcmlt: 'fcmgt', fcmle: 'fcmge', faclt: 'facgt', facle: 'facge' },
  ...{ add: 'sub', adds: 'subs', sub: 'add', subs: 'adds', cmp: 'cmn', cmn: 'cmp' },
  ...{ orn: 'orr', eon: 'eor', bics: 'ands' },
};

/** Finds the mnemonics that only a rule here knows. */
export const synonymNamed = (written: string): string | undefined =>
  Object.keys(OPPOSITES).find((mnemonic) => mnemonic === written.toLowerCase());

function floatOfBits(register: string, digits: string): number {
  const view = new DataView(new ArrayBuffer(8));
  view.setBigUint64(0, BigInt(digits));
  return /^d|d$/i.test(register) ? view.getFloat64(0) : view.getUint32(0) ? NaN : view.getFloat32(4);
}

function registersFrom(first: string, lanes: string, last: string): string {
  const count = ((Number(last) - Number(first)) & 31) + 1;
  return Array.from({ length: count }, (_, offset) => `v${(Number(first) + offset) % 32}.${lanes}`).join(', ');
}

const rules = (): Rule[] => [
  // A move or a bitwise operation on a whole vector, written with any lanes.
  [/^mov (v\d+)\.(8h|4s|2d), (v\d+)\.\2$/i, 'mov $1.16b, $3.16b'],
  [/^mov (v\d+)\.(4h|2s|1d), (v\d+)\.\2$/i, 'mov $1.8b, $3.8b'],
  [/^(?:and|orr|eor3?|bic|bcax|n?bsl(?:[12]n)?) z\d+\.([bhs])(?:, z\d+\.\1)+$/i, (all) => all.replace(/\.\w/g, '.d')],
  // Apple's syntax has no lane size here.
  [/^(mov|dup) ([bhsd])(\d+), (v\d+)\[/i, '$1 $2$3, $4.$2['],
  // The opposite instruction, with its operands swapped, negated or inverted.
  [
    /^(f?cml[teos]|facl[te]) (\S+), ([vhsd]\d\S*), ([vhsd]\d\S*)$/i,
    (_, op, d, n, m) => `${OPPOSITES[op]} ${d}, ${m}, ${n}`,
  ],
  [
    /^(adds?|subs?|cm[pn]) ((?:[wxs]\w+, )+)#?([^,]+)(, lsl #?(?:0|12))$/i,
    (_, op, d, n, by) => `${OPPOSITES[op]} ${d}-(${n})${by}`,
  ],
  [/^(orn|eon|bics) ((?:[wxs]\w+, ){2})#?([^,]+)$/i, (_, op, d, mask) => `${OPPOSITES[op]} ${d}~(${mask})`],
  // Either width of register, where the upper half makes no difference.
  [/^(uxt[bh]) x(\w+), (w\w+)$/i, '$1 w$2, $3'],
  [/^uxtw (w\w+), (w\w+)$/i, 'mov $1, $2'],
  [/^((?:adds?|subs?|cm[pn]) .*), x(\w+), ([su]xt[bhw].*)$/i, '$1, w$2, $3'],
  [/^((?:[su]q)?(?:inc|dec)p z\d+(\.\w), p\d+)$/i, '$1$2'],
  [/^fmov ([hsd])(\d+), #?0(?:\.0*)?$/i, (_, size, n) => `fmov ${size}${n}, ${/d/i.test(size) ? 'xzr' : 'wzr'}`],
  [
    /^(fmov|fdup|fcpy) (\S+),(.*) #?(0x[\da-f]{1,16})$/i,
    (_, op, d, p, bits) => `${op} ${d},${p} ${floatOfBits(d, bits)}`,
  ],
  [/v(\d\d?)\.(\w+)-v(\d\d?)\.\2\b/gi, (_, first, lanes, last) => registersFrom(first, lanes, last)],
];

let table: Rule[] | undefined;

/** Each other instruction that one may stand for, as its mnemonic and then its operands. */
export function synonymsOf(mnemonic: string, operands: readonly string[]): string[][] {
  const text = `${mnemonic} ${spell(operands)}`;
  return (table ??= rules())
    .map(([pattern, replacement]) => text.replace(pattern, replacement as string))
    .filter((other) => other !== text)
    .map(tokenize);
}
