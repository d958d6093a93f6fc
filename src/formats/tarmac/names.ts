/** What the words of a Tarmac line mean: the types of record, and the names of registers and modes. */
import { FFR_NUMBER, P, P_STRIDE, Slot, X, Z, Z_STRIDE } from '../../../runtime/layout.js';

export interface Keyword {
  readonly text: string;
  /** `remark` is a record that says nothing of registers or memory, and `other` is no keyword at all. */
  readonly type:
    | 'unit'
    | 'taken'
    | 'executed'
    | 'register'
    | 'access'
    | 'row'
    | 'branch'
    | 'event'
    | 'exception'
    | 'remark'
    | 'other';
  /** For an access or a row: R, W, or U for the update that an atomic instruction makes. */
  readonly direction: string;
  /** The bytes of an access. */
  readonly size: number;
}

const KEYWORDS: readonly [Keyword['type'], RegExp][] = [
  ['unit', /^(clk|tic|cyc|cs|[munpf]?s)$/],
  ['taken', /^I[TSF]$/],
  ['executed', /^ES$/],
  ['register', /^R$/],
  // The last letter of a bus access tells a fetch (I) or a peripheral's (A) from data.
  ['remark', /^(CADI|CACHE|P|SIGNAL|TLB|TT[UW]|INFO_\w+|Tarmac|M[RW]\d+_I|M[A-Z][RW]\d[A-Z_]{3}[AI])$/],
  ['access', /^(M[A-Z]?[RWU]|[RW])\d{1,3}[A-Z_]*$/],
  ['row', /^(LD|ST)$/],
  ['branch', /^BR$/],
  ['event', /^E$/],
  ['exception', /^EXC$/],
];

export function keywordOf(text: string): Keyword {
  const [type = 'other'] = KEYWORDS.find(([, pattern]) => pattern.test(text)) ?? [];
  const [, direction = text === 'LD' ? 'R' : 'W', size = 0] = /([RWU])(\d+)/.exec(text) ?? [];
  return { text, type, direction, size: Number(size) };
}

export type Bank = 'x' | 'sp' | 'z' | 'p' | 'flags' | 'fpsr' | 'fpcr' | 'thread';

/** A register, or its low part, by one of the names that traces use. */
export interface TraceRegister {
  /** In lower case. */
  readonly name: string;
  readonly bank: Bank;
  /** Where the whole register is in the register file. */
  readonly offset: number;
  /** The bytes that the name covers, or 0 if that is up to the vector length. */
  readonly size: number;
  /** For a stack pointer that is named by its exception level, that level. Otherwise -1. */
  readonly level: number;
  /** Whether it is a system register in the spelling of gem5, which shows a stale or a shortened value. */
  readonly isLowerCaseSystem: boolean;
}

// prettier-ignore
const NUMBERED: Readonly<Record<string, readonly [Bank, size: number]>> = {
  x: ['x', 8], e: ['x', 8], w: ['x', 4], p: ['p', 0],
  b: ['z', 1], h: ['z', 2], s: ['z', 4], d: ['z', 8], q: ['z', 16], v: ['z', 16], z: ['z', 0],
};

const BANKS = { x: [X, 8, 31], z: [Z, Z_STRIDE, 32], p: [P, P_STRIDE, 16] } as const;

const NAMED: readonly [RegExp, Bank, offset: number, size: number][] = [
  [/^(x?sp|sp_el[0-3][th]?)$/, 'sp', Slot.sp, 8],
  [/^wsp$/, 'sp', Slot.sp, 4],
  [/^lr$/, 'x', X + 30 * 8, 8],
  [/^(c?psr|nzcv)$/, 'flags', Slot.nzcv, 4],
  [/^fpsr$/, 'fpsr', Slot.fpsr, 4],
  [/^fpcr$/, 'fpcr', Slot.fpcr, 4],
  [/^ffr$/, 'p', P + FFR_NUMBER * P_STRIDE, 0],
  [/^tpidr_el0$/, 'thread', Slot.tpidr, 8],
  [/^tpidrro_el0$/, 'thread', Slot.tpidrro, 8],
];

/** Returns nothing for a register that a program at EL0 does not have. */
export function registerOf(text: string): TraceRegister | undefined {
  const name = text.toLowerCase().replace(/_n?s$/, '');
  const [, letter, digits] = /^([xewpbhsdqvz])(\d\d?)$/.exec(name) ?? [];
  if (letter) {
    const [bank, size] = NUMBERED[letter];
    const [base, stride, count] = BANKS[bank as keyof typeof BANKS];
    const offset = base + Number(digits) * stride;
    return Number(digits) < count ? { name, bank, offset, size, level: -1, isLowerCaseSystem: false } : undefined;
  }
  const found = NAMED.find(([pattern]) => pattern.test(name));
  if (!found) return undefined;
  const [, bank, offset, size] = found;
  const level = bank === 'sp' ? Number(/\d/.exec(name) ?? -1) : -1;
  return { name, bank, offset, size, level, isLowerCaseSystem: /^(fp[sc]r|nzcv|\w+_el\d)$/.test(text) };
}

/** An exception level and its choice of stack pointer. Number 0 is for a trace that does not say. */
export const MODES = [undefined, 'el0t', 'el1t', 'el1h', 'el2t', 'el2h', 'el3t', 'el3h'] as const;

export const modeOf = (text: string): number => Math.max(MODES.indexOf(text.slice(0, 4).toLowerCase() as 'el0t'), 0);

/** The exception level whose stack pointer a mode uses. */
export const stackLevelOf = (mode: number): number => (mode & 1 ? mode >> 1 : 0);
