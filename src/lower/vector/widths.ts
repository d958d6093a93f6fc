/** Decides how wide the lanes of a vector must be, for each use of it. */
import { constantOperand } from '../../ir/arithmetic.js';
import { isHostValue } from '../../ir/float/host.js';
import { isContiguous } from '../../ir/lanes.js';
import { expansionOf } from '../../ir/special.js';
import { containerOf, hull, isConstant, type Node, type Range, type Value, widthOf } from '../../ir/value.js';
import type { VectorLowering } from '../context.js';
import { idiom } from './idioms.js';

/** Operations whose low bits depend only on the low bits of their arguments. */
const WRAPPING: ReadonlySet<string> = new Set(['add', 'sub', 'mul', 'shl', 'and', 'or', 'xor']);

export const containerFor = (range: Range): number => containerOf(widthOf(range));

/** Whether a permutation takes the even or the odd lanes of bytes or halfwords, which shifts do better than shuffles. */
export function isAlternate(value: Value): boolean {
  if (value.op !== 'permute' || value.args.length > 1 || containerFor(value) > 16) return false;
  return (
    value.lanes * 2 === value.args[0].lanes && value.detail.every((from, i) => from === 2 * i + (value.detail[0] & 1))
  );
}

export class Widths {
  private readonly homes = new Map<Value, number>();
  private readonly leastWidths = new Map<Value, number>();

  constructor(private readonly vectors: VectorLowering) {}

  homeOf(value: Value): number {
    let home = this.homes.get(value);
    if (!home) this.homes.set(value, (home = Math.min(this.findHome(value), 64)));
    return home;
  }

  private findHome(value: Value): number {
    const own = containerFor(value);
    if (value.lanes === 1 || value.op === 'splat' || value.op === 'series') return 8;
    if (value.op === 'read' || value.op === 'cast' || value.op === 'wrap') return containerOf(value.detail.bits);
    if (value.op === 'special') return isHostValue(value) ? value.detail.to : this.homeOf(expansionOf(value));
    if (value.op === 'unpack') return value.detail.stride * 8;
    if (value.op === 'reduce' || value.op === 'lookup') return own;
    if (isAlternate(value)) return own * 2;
    let home = own;
    for (let i = 0; i < value.args.length; i++) home = Math.max(home, this.homeOf(value.args[i]));
    // Constants and broadcasts suit any width, so they add none, but the operation may need all of their bits.
    const needed = this.widthNeeded(value, home);
    return needed === Infinity ? home : Math.max(home, needed);
  }

  /** The width at which an operation must be done, for its result to be right at a given width. */
  widthNeeded(value: Value, width: number): number {
    const { 0: a, 1: b } = value.args;
    switch (value.op) {
      case 'read':
        // The register file goes on past any vector in it, so there a load may be longer than what is wanted.
        if (value.detail.space === 'guest' && ![0, 4, 8].includes(((value.lanes * value.detail.bits) / 8) % 16))
          return Infinity;
        return isContiguous(value) ? value.detail.bits : Infinity;
      case 'special':
        return this.homeOf(value);
      case 'cast':
        return value.detail.bits;
      case 'shr':
        if (b.lanes > 1 && containerFor(a) >= 64) return Infinity;
        return isConstant(b) ? Math.min(containerFor(a), containerOf(width + Number(b.min))) : containerFor(a);
      case 'shl':
        return b.lanes > 1 && width === 64 ? Infinity : width;
      case 'min':
      case 'max':
      case 'eq':
      case 'lt':
        return containerFor(hull(value.args));
      case 'abs':
      case 'saturate':
      case 'overflows':
      case 'popcount':
      case 'bitLength':
        return containerFor(a);
      case 'wrap':
        return this.widthNeeded(a, containerOf(value.detail.bits)) > 64 &&
          a.lanes > 1 &&
          !idiom(this.vectors, a, containerOf(value.detail.bits))
          ? Infinity
          : width;
      case 'lookup':
        return a.lanes * containerFor(a) <= 2048 && (a.lanes * containerFor(a)) % 128 === 0 && widthOf(b) <= 64
          ? containerFor(a)
          : Infinity;
      case 'table':
      case 'clmul':
      case 'div':
      case 'ones':
        return Infinity;
      default:
        return width;
    }
  }

  /** The narrowest lanes in which a value can be had without narrowing, if only its low bits are wanted. */
  private leastWidthOf(value: Value): number {
    if (value.lanes === 1 || !WRAPPING.has(value.op)) return this.homeOf(value);
    let least = this.leastWidths.get(value);
    if (!least) this.leastWidths.set(value, (least = Math.max(...value.args.map((arg) => this.leastWidthOf(arg)))));
    return least;
  }

  /** Whether a narrow value is cut from lanes of this width, so that widening it would only undo narrowing it. */
  staysInPlace(value: Value, width: number): boolean {
    if (value.op === 'permute')
      return !isAlternate(value) && value.args.some((arg) => arg.op === 'wrap' && this.staysInPlace(arg, width));
    if (value.op !== 'wrap') return false;
    const x = value.args[0];
    if (this.isBitField(value, width)) return true;
    return x.op !== 'shr' && this.leastWidthOf(x) >= width && this.widthNeeded(x, width) <= 64;
  }

  isBitField({ args: { 0: x }, detail: { bits } }: Node<'wrap'>, width: number): boolean {
    const count = constantOperand(x, 'shr');
    const top = count === undefined ? Infinity : Number(count) + bits;
    if (top > width) return false;
    return (
      Math.max(this.leastWidthOf(x.args[0]), containerOf(top)) >= width && this.widthNeeded(x.args[0], width) <= 64
    );
  }
}
