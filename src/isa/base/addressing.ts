/** The addressing modes of loads and stores. */
import { add, shl, wrap } from '../../ir/arithmetic.js';
import type { Value } from '../../ir/value.js';
import { gpr, gprOrSp } from '../operands.js';
import type { Field, Fields } from '../pattern.js';
import type { NumberOperand } from '../syntax/numbers.js';
import { brackets, list, optional, sequence, type Syntax, unspoken } from '../syntax/syntax.js';
import { EXTENDS } from './operands.js';

export interface AddressMode {
  readonly syntax: Syntax;
  readonly address: () => Value;
  /** Updates the base register, if the mode does. */
  readonly writeBack?: () => void;
}

/** `[Xn]` */
export function baseOnly(Rn: Field): AddressMode {
  const n = gprOrSp(1, Rn);
  return { syntax: brackets(n, unspoken('#0')), address: () => n.value };
}

/** `[Xn{, #offset}]` */
export function withOffset(Rn: Field, field: Field, offset: NumberOperand): AddressMode {
  const n = gprOrSp(1, Rn);
  return { syntax: brackets(n, optional(offset, field)), address: () => add(n.value, offset.value) };
}

/** `[Xn, #offset]!` */
export function preIndexed(Rn: Field, offset: NumberOperand): AddressMode {
  const n = gprOrSp(1, Rn);
  const address = (): Value => add(n.value, offset.value);
  return { syntax: sequence(brackets(n, offset), '!'), address, writeBack: () => n.write(address()) };
}

/** `[Xn], offset` */
export function postIndexed(Rn: Field, offset: NumberOperand): AddressMode {
  const n = gprOrSp(1, Rn);
  return {
    syntax: list(brackets(n), offset),
    address: () => n.value,
    writeBack: () => n.write(add(n.value, offset.value)),
  };
}

/** `[Xn, Rm{, extend {#scale}}]` */
export function withRegister({ Rn, Rm, option, S }: Fields, scale: number): AddressMode | undefined {
  if ((option & 2) === 0) return undefined;
  const [n, m] = [gprOrSp(1, Rn), gpr(option & 1, Rm)];
  const name = option === 3 ? 'lsl' : EXTENDS[option];
  // For bytes, an explicit #0 is what sets S.
  const zero = scale > 0 ? [unspoken(option === 3 ? 'lsl #0' : '#0')] : [];
  const unscaled = option === 3 ? zero : [sequence(name, ...zero)];
  return {
    syntax: brackets(n, m, ...(S ? [`${name} #${scale}`] : unscaled)),
    address: () => add(n.value, shl(wrap(m.value, m.bits, option >= 4), S * scale)),
  };
}

/** The names of prefetch operations, by number. Each type takes eight numbers, of which the last two have no name. */
export function prefetchNames(...types: string[]): Record<number, string> {
  const targets = ['l1keep', 'l1strm', 'l2keep', 'l2strm', 'l3keep', 'l3strm'];
  return Object.fromEntries(types.flatMap((type, t) => targets.map((target, n) => [t * 8 + n, type + target])));
}
