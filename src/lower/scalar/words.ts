/**
 * Lowers one lane of a value to host words. Its range says how many words it needs, and only those that something asks
 * for are built. So a 128-bit product whose low half is stored costs one multiplication.
 */
import { times } from '../../../runtime/bits.js';
import { constant } from '../../ir/constants.js';
import { isContiguous, sourceOf } from '../../ir/lanes.js';
import { isHostValue } from '../../ir/float/host.js';
import { stateWrite } from '../../ir/function.js';
import { expansionOf } from '../../ir/special.js';
import { containerOf, fits, isConstant, Mark, type Node, union, type Value, widthOf } from '../../ir/value.js';
import type { Address, BlockContext, WordLowering } from '../context.js';
import { floatLimb } from '../float/numbers.js';
import { floatWord } from '../float/vectors.js';
import type { Graph } from '../graph.js';
import { PARAMETER, type Term } from '../machine.js';
import {
  addWords,
  lessThan,
  type Limbs,
  type Magnitude,
  multiplyWords,
  type Shift,
  shiftLeft,
  shiftRight,
  subtractWords,
} from './multiword.js';
import { storesOf } from '../stores.js';

const MAX_WORDS = 32;

/** A vector in memory. */
interface Indexable {
  readonly address: Address;
  readonly bits: number;
  readonly signed: boolean;
  readonly time: number;
}

const packedTables = new WeakMap<readonly number[], { bits: number; words: readonly number[] }>();

/** Room for tables is short, so bytes go four to a word. */
function packed(entries: readonly number[]): { bits: number; words: readonly number[] } {
  if (!packedTables.has(entries)) {
    const areBytes = entries.length % 4 === 0 && entries.every((entry) => entry < 256);
    const words = areBytes ? [...new Uint32Array(Uint8Array.from(entries).buffer)] : entries;
    packedTables.set(entries, { bits: areBytes ? 8 : 32, words });
  }
  return packedTables.get(entries)!;
}

export class Words implements WordLowering {
  private readonly g: Graph;
  /** For each part of each lane, the terms of the values that have been asked for. */
  private readonly built = new Map<number, Map<Value, Term>>();
  private readonly tables = new Map<Value, Indexable>();

  constructor(private readonly context: BlockContext) {
    this.g = context.graph;
  }

  limb(value: Value, lane: number, k = 0): Term {
    const { g } = this;
    if (value.min === value.max) return g.constant(k === 0 ? value.min : value.min >> BigInt(k * g.bits));
    if (k * g.bits < value.width) return this.part(value, lane, k);
    return value.min >= 0n ? g.zero : g.op('shr_s', this.part(value, lane, this.countOf(value) - 1), g.bits - 1);
  }

  low(value: Value, lane: number, bits: number): Term {
    if (bits >= this.g.bits || value.min === value.max || (value.lanes > 1 && this.context.vectors?.computes(value)))
      return this.limb(value, lane);
    return this.part(value, lane, MAX_WORDS + bits);
  }

  /** A word of a lane, or from `MAX_WORDS` on, so many low bits. */
  private part(value: Value, lane: number, part: number): Term {
    const at = value.lanes === 1 ? 0 : lane;
    let terms = this.built.get(at * 128 + part);
    if (terms === undefined) this.built.set(at * 128 + part, (terms = new Map()));
    let term = terms.get(value);
    if (term === undefined) {
      const { g } = this;
      const outer = g.origin;
      g.origin = value.origin;
      term = part < MAX_WORDS ? this.buildLimb(value, at, part) : this.buildLow(value, at, part - MAX_WORDS);
      terms.set(value, term);
      g.origin = outer;
    }
    return term;
  }

  private countOf(value: Value): number {
    return Math.ceil(value.width / this.g.bits);
  }

  private limbs(value: Value, lane: number): Limbs {
    return (k) => this.limb(value, lane, k);
  }

  private buildLow(value: Value, lane: number, bits: number): Term {
    const { g } = this;
    const { 0: a, 1: b, 2: c } = value.args;
    switch (value.op) {
      case 'or':
      case 'add':
      case 'sub':
      case 'mul':
      case 'and':
      case 'xor':
        if (value.max <= 1n && value.min >= 0n) break;
        return this.rotation32(value, lane, bits) ?? g.op(value.op, this.low(a, lane, bits), this.low(b, lane, bits));
      case 'shl':
        if (b.max < g.bits) return g.op('shl', this.low(a, lane, bits), this.limb(b, lane));
        break;
      case 'shr':
        if (b.op === 'constant' && bits + b.detail <= Math.min(g.bits, a.width))
          return g.op('shr_u', this.low(a, lane, bits + b.detail), b.detail);
        break;
      case 'select':
        return g.select(this.limb(a, lane), this.low(b, lane, bits), this.low(c, lane, bits));
      case 'wrap':
        if (value.detail.bits >= bits) return this.low(a, lane, bits);
        break;
      case 'splat':
        return this.low(a, lane, bits);
      case 'permute': {
        const pick = sourceOf(value.args, value.detail[lane]);
        return this.low(pick[0], pick[1], bits);
      }
      default:
    }
    return this.limb(value, lane);
  }

  /** A 64-bit host would not see that two shifts of a 32-bit number make a rotation. */
  private rotation32({ op, args }: Value, lane: number, bits: number): Term | undefined {
    if (op !== 'or' || this.g.bits === 32 || bits > 32 || args[0].op !== 'shr' || args[1].op !== 'shl')
      return undefined;
    const { 0: x, 1: down } = args[0].args;
    const { 0: y, 1: up } = args[1].args;
    if (!isConstant(down) || !isConstant(up) || down.min + up.min !== 32n || !fits(x, 32, false)) return undefined;
    const word = this.low(x, lane, 32);
    return word === this.low(y, lane, 32) ? this.g.opaque('rotl32', word, this.g.constant(up.min)) : undefined;
  }

  private buildLimb(value: Value, lane: number, k: number): Term {
    const { g, context } = this;
    const fromVectors = value.marks & Mark.vector && context.vectors?.limb(value, lane, k);
    if (fromVectors) return fromVectors;
    const { 0: a, 1: b, 2: c } = value.args;
    switch (value.op) {
      case 'read':
        return this.read(value, lane, k);
      case 'wrap': {
        const bits = value.detail.bits - k * g.bits;
        return g.extend(k === 0 ? this.low(a, lane, bits) : this.limb(a, lane, k), bits, value.detail.signed);
      }
      case 'add':
      case 'sub':
      case 'mul':
        if (k === 0) return g.op(value.op, this.limb(a, lane), this.limb(b, lane));
        if (value.op === 'mul') return this.product(a, b, lane, k);
        return (value.op === 'add' ? addWords : subtractWords)(g, this.limbs(a, lane), this.limbs(b, lane), k + 1)[k];
      case 'and':
      case 'or':
      case 'xor':
        return g.op(value.op, this.limb(a, lane, k), this.limb(b, lane, k));
      case 'eq':
      case 'lt':
        return this.compare(value.op, a, b, lane);
      case 'select':
        return g.select(this.limb(a, lane), this.limb(b, lane, k), this.limb(c, lane, k));
      case 'shl':
        if (k === 0 && b.max < g.bits) return g.op('shl', this.limb(a, lane), this.limb(b, lane));
        return shiftLeft(g, this.limbs(a, lane), this.shift(b, lane), k);
      case 'shr':
        if (a.width <= g.bits && b.max < g.bits)
          return g.op(a.min < 0n ? 'shr_s' : 'shr_u', this.limb(a, lane), this.limb(b, lane));
        return shiftRight(g, this.limbs(a, lane), this.countOf(a) - 1, a.min < 0n, this.shift(b, lane), k);
      case 'splat':
        return this.limb(a, lane, k);
      case 'permute': {
        const pick = sourceOf(value.args, value.detail[lane]);
        return this.limb(pick[0], pick[1], k);
      }
      default:
        return this.buildUncommonLimb(value, lane, k);
    }
  }

  private buildUncommonLimb(value: Value, lane: number, k: number): Term {
    const { g, context } = this;
    const { 0: a, 1: b } = value.args;
    const limb = (arg: Value, index = k): Term => this.limb(arg, lane, index);
    switch (value.op) {
      case 'series':
        return g.constant(value.detail[lane] >> BigInt(k * g.bits));
      case 'word':
        return g.extend(g.variable(PARAMETER), 32, false);
      case 'iteration':
        return context.counters.get(value)!;
      case 'div':
        return this.quotient(a, b, lane, k);
      case 'special':
        if (!isHostValue(value)) return this.limb(expansionOf(value), lane, k);
        return g.host.simd ? floatWord(context, value, lane) : floatLimb(context, value, lane, k);
      case 'ones':
        return this.ones(a, lane, k);
      case 'popcount':
        return times(this.countOf(a), (i) => g.op('popcnt', limb(a, i))).reduce((x, y) => g.op('add', x, y));
      case 'bitLength': {
        const lengthAt = (i: number): Term => g.op('sub', g.constant((i + 1) * g.bits), g.op('clz', limb(a, i)));
        return times(this.countOf(a), lengthAt).reduce((lower, length, i) =>
          g.select(g.op('ne', limb(a, i), 0), length, lower),
        );
      }
      case 'table': {
        const { bits, words } = packed(value.detail);
        const address = context.addressOf('state', constant(context.environment.placeTable(words)));
        return this.indexed({ address, bits, signed: false, time: 0 }, limb(a, 0), Number(a.max), 0);
      }
      case 'lookup':
        return this.lookup(a, b, lane, k);
      case 'unpack': {
        const bit = lane * value.detail.stride;
        return g.op('and', g.op('shr_u', limb(a, Math.floor(bit / g.bits)), bit % g.bits), 1);
      }
      case 'pack':
        return this.pack(value, k);
      case 'min':
      case 'max':
        return this.minOrMaxByMask(value, lane) ?? limb(context.expanded(value)!);
      default:
        return limb(context.expanded(value)!);
    }
  }

  private read(value: Node<'read'>, lane: number, k: number): Term {
    const { space, bits, signed } = value.detail;
    const wordBytes = this.g.bits / 8;
    const address = this.context.addressOf(space, value.args[0], lane);
    const offset = (isContiguous(value) ? (lane * bits) / 8 : 0) + k * wordBytes;
    const size = Math.min(bits / 8, wordBytes);
    const term = this.context.load(address, offset, size, signed && size < wordBytes, this.context.timeOf(value));
    term.isCondition ||= value.min >= 0n && value.max <= 1n;
    return term;
  }

  private shift(amount: Value, lane: number): Shift {
    const term = this.limb(amount, lane);
    const known = term.op === 'const' ? Number(term.constant) : undefined;
    return { amount: term, least: known ?? Number(amount.min), most: known ?? Number(amount.max) };
  }

  private product(a: Value, b: Value, lane: number, k: number): Term {
    const { g } = this;
    const bothSigned = fits(union(a, b), g.bits, true) && (a.min < 0n || b.min < 0n);
    const magnitude = (x: Value): Magnitude => ({
      words: times(this.countOf(x), this.limbs(x, lane)),
      signed: bothSigned || x.min < 0n,
    });
    return multiplyWords(g, magnitude(a), magnitude(b), k + 1)[k];
  }

  private quotient(a: Value, b: Value, lane: number, k: number): Term {
    const { g } = this;
    const [x, y] = [this.limbs(a, lane), this.limbs(b, lane)];
    if (this.countOf(a) > 1 || this.countOf(b) > 1) return g.opaque('divide64', x(0), x(1), y(0), y(1), g.constant(k));
    // JavaScript's division by zero gives zero once it is cut to an integer. WebAssembly's traps.
    if (g.bits === 32 || b.min > 0n) return g.op('div_u', x(0), y(0));
    const byZero = g.op('eq', y(0), 0);
    return g.select(byZero, g.zero, g.op('div_u', x(0), g.op('or', y(0), byZero)));
  }

  private compare(op: 'eq' | 'lt', a: Value, b: Value, lane: number): Term {
    const { g } = this;
    const both = union(a, b);
    const width = widthOf(both);
    const signed = both.min < 0n || width % g.bits !== 0;
    const count = Math.ceil(width / g.bits);
    if (op === 'lt') {
      if (count === 1) return g.op(signed ? 'lt_s' : 'lt_u', this.limb(a, lane), this.limb(b, lane));
      return lessThan(g, this.limbs(a, lane), this.limbs(b, lane), count, signed);
    }
    let difference = g.op('xor', this.limb(a, lane), this.limb(b, lane));
    for (let k = 1; k < count; k++)
      difference = g.op('or', difference, g.op('xor', this.limb(a, lane, k), this.limb(b, lane, k)));
    return g.op('eq', difference, 0);
  }

  /** Where the difference fits a word, its sign is a mask that selects with no comparison. */
  private minOrMaxByMask({ op, args: [a, b] }: Value, lane: number): Term | undefined {
    const { g } = this;
    if (g.bits === 64 || !fits({ min: a.min - b.max, max: a.max - b.min }, 32, true) || widthOf(union(a, b)) > 32)
      return undefined;
    const difference = g.op('sub', this.limb(a, lane), this.limb(b, lane));
    const shortfall = g.op('and', difference, g.op('shr_s', difference, 31));
    return op === 'min' ? g.op('add', this.limb(b, lane), shortfall) : g.op('sub', this.limb(a, lane), shortfall);
  }

  private ones(count: Value, lane: number, k: number): Term {
    const { g } = this;
    const [n, start] = [this.limb(count, lane), k * g.bits];
    let word = g.op('add', g.op('shl', g.constant(1), n), -1);
    if (count.max >= start + g.bits) word = g.select(g.op('lt_s', n, start + g.bits), word, g.constant(-1));
    return count.min < start ? g.select(g.op('lt_s', n, start), g.zero, word) : word;
  }

  private pack({ args: [conditions], detail: { stride } }: Node<'pack'>, k: number): Term {
    const { g } = this;
    const perWord = g.bits / stride;
    const count = Math.min(perWord, conditions.lanes - k * perWord);
    return times(count, (i) => g.op('shl', this.limb(conditions, k * perWord + i), i * stride)).reduce((x, y) =>
      g.op('or', x, y),
    );
  }

  /** Word `k` of an entry, whose index is at most `last`. */
  private indexed({ address, bits, signed, time }: Indexable, index: Term, last: number, k: number): Term {
    const { g } = this;
    const scaled = this.scaled(index, Math.log2(bits / 8));
    const entry = {
      ...address,
      base: address.base ? g.op('add', address.base, scaled) : scaled,
      most: address.most + (last * bits) / 8,
    };
    const size = Math.min(bits, g.bits) / 8;
    return this.context.load(entry, k * size, size, signed && bits < g.bits, time);
  }

  /** A field of a word that is scaled needs only one shift. JavaScript's arrays do the scaling themselves. */
  private scaled(index: Term, shift: number): Term {
    const { g } = this;
    const { 0: shifted, 1: mask } = index.args;
    const isField = g.bits === 64 && index.op === 'and' && mask.op === 'const' && shifted.op === 'shr_u';
    const count = isField && shifted.args[1].op === 'const' ? Number(shifted.args[1].constant) : -1;
    if (count < shift) return g.op('shl', index, shift);
    return g.op('and', g.op('shr_u', shifted.args[0], count - shift), mask.constant << BigInt(shift));
  }

  private lookup(source: Value, index: Value, lane: number, k: number): Term {
    const { g } = this;
    const inRange = index.max < source.lanes ? g.constant(1) : this.compare('lt', index, constant(source.lanes), lane);
    const safeIndex = g.select(inRange, this.limb(index, lane), g.zero);
    return g.select(inRange, this.indexed(this.inMemory(source), safeIndex, source.lanes - 1, k), g.zero);
  }

  /** Where a vector is in memory. One that is not there already becomes a table. */
  private inMemory(source: Value): Indexable {
    const { context } = this;
    if (source.op === 'read' && source.detail.space === 'state' && isContiguous(source)) {
      return { ...source.detail, address: context.addressOf('state', source.args[0]), time: context.timeOf(source) };
    }
    let known = this.tables.get(source);
    if (!known) {
      const bits = containerOf(source.width);
      const write = stateWrite(context.allocateLookup((source.lanes * bits) / 8), bits, source, source.origin);
      const address = { ...context.addressOf('state', write.place), table: this.g.table(storesOf(context, write)) };
      this.tables.set(source, (known = { address, bits, signed: source.min < 0n, time: 0 }));
    }
    return known;
  }
}
