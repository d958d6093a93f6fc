/**
 * Lowers one lane of a value to host words. Its range says how many words it needs, and only those that something asks
 * for are built. So a 128-bit product whose low half is stored costs one multiplication.
 */
import { times } from '../../../runtime/bits.js';
import { constant } from '../../ir/constants.js';
import { isContiguous, sourceOf } from '../../ir/lanes.js';
import { stateWrite } from '../../ir/function.js';
import { containerOf, fits, hull, isConstant, type Node, type Value, widthOf } from '../../ir/value.js';
import type { Address, BlockContext } from '../context.js';
import type { Graph } from '../graph.js';
import type { Term } from '../machine.js';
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

export class Words {
  private readonly built = new Map<Value, Map<number, Term>>();
  private readonly counts = new Map<Value, number>();
  private readonly tables = new Map<Value, { address: Address; bits: number; signed: boolean; time: number }>();

  constructor(private readonly context: BlockContext) {}

  private get g(): Graph {
    return this.context.graph;
  }

  /** Word `k` of a lane, in two's complement. */
  limb(value: Value, lane: number, k = 0): Term {
    const { g } = this;
    if (isConstant(value)) return g.constant(value.min >> BigInt(k * g.bits));
    const count = this.countOf(value);
    if (k >= count) return value.min >= 0n ? g.zero : g.op('shr_s', this.limb(value, lane, count - 1), g.bits - 1);
    return this.cached(value, lane, k, (at) => this.buildLimb(value, at, k));
  }

  /** A word whose low `bits` bits are the lane's. That lets a chain of wrapping operations wrap only once. */
  low(value: Value, lane: number, bits: number): Term {
    if (bits >= this.g.bits || isConstant(value) || this.context.vectors?.computes(value))
      return this.limb(value, lane);
    return this.cached(value, lane, MAX_WORDS + bits, (at) => this.buildLow(value, at, bits));
  }

  private cached(value: Value, lane: number, part: number, build: (lane: number) => Term): Term {
    const at = value.lanes === 1 ? 0 : lane;
    let terms = this.built.get(value);
    if (!terms) this.built.set(value, (terms = new Map()));
    let term = terms.get(at * 128 + part);
    if (!term) {
      const outer = this.g.origin;
      this.g.origin = value.origin;
      terms.set(at * 128 + part, (term = build(at)));
      this.g.origin = outer;
    }
    return term;
  }

  private countOf(value: Value): number {
    let count = this.counts.get(value);
    if (!count) this.counts.set(value, (count = Math.ceil(widthOf(value) / this.g.bits)));
    return count;
  }

  private limbs(value: Value, lane: number): Limbs {
    return (k) => this.limb(value, lane, k);
  }

  private buildLow(value: Value, lane: number, bits: number): Term {
    const { g } = this;
    const [a, b, c] = value.args;
    const low = (arg: Value, width = bits): Term => this.low(arg, lane, width);
    switch (value.op) {
      case 'or':
      case 'add':
      case 'sub':
      case 'mul':
      case 'and':
      case 'xor':
        if (value.max <= 1n && value.min >= 0n) break;
        return this.rotation32(value, lane, bits) ?? g.op(value.op, low(a), low(b));
      case 'shl':
        if (b.max < g.bits) return g.op('shl', low(a), this.limb(b, lane));
        break;
      case 'shr':
        if (isConstant(b) && bits + Number(b.min) <= Math.min(g.bits, widthOf(a)))
          return g.op('shr_u', low(a, bits + Number(b.min)), b.min);
        break;
      case 'select':
        return g.select(this.limb(a, lane), low(b), low(c));
      case 'wrap':
        if (value.detail.bits >= bits) return low(a);
        break;
      case 'splat':
        return low(a);
      case 'permute':
        return this.low(...sourceOf(value.args, value.detail[lane]), bits);
      default:
    }
    return this.limb(value, lane);
  }

  /** A 64-bit host would not see that two shifts of a 32-bit number make a rotation. */
  private rotation32({ op, args }: Value, lane: number, bits: number): Term | undefined {
    if (op !== 'or' || this.g.bits === 32 || bits > 32 || args[0].op !== 'shr' || args[1].op !== 'shl')
      return undefined;
    const [[x, down], [y, up]] = [args[0].args, args[1].args];
    if (!isConstant(down) || !isConstant(up) || down.min + up.min !== 32n || !fits(x, 32, false)) return undefined;
    const word = this.low(x, lane, 32);
    return word === this.low(y, lane, 32) ? this.g.opaque('rotl32', word, this.g.constant(up.min)) : undefined;
  }

  private buildLimb(value: Value, lane: number, k: number): Term {
    const { g, context } = this;
    const fromVectors = context.vectors?.limb(value, lane, k);
    if (fromVectors) return fromVectors;
    const [a, b, c] = value.args;
    const limb = (arg: Value, index = k): Term => this.limb(arg, lane, index);
    switch (value.op) {
      case 'series':
        return g.constant(value.detail[lane] >> BigInt(k * g.bits));
      case 'word':
        return g.extend(context.inputs.get('word')!, 32, false);
      case 'iteration':
        return context.inputs.get(value)!;
      case 'read':
        return this.read(value, lane, k);
      case 'splat':
        return limb(a);
      case 'permute':
        return this.limb(...sourceOf(value.args, value.detail[lane]), k);
      case 'and':
      case 'or':
      case 'xor':
        return g.op(value.op, limb(a), limb(b));
      case 'select':
        return g.select(limb(a, 0), limb(b), limb(c));
      case 'add':
      case 'sub':
        return (value.op === 'add' ? addWords : subtractWords)(g, this.limbs(a, lane), this.limbs(b, lane), k + 1)[k];
      case 'mul':
        return k === 0 ? g.op('mul', limb(a), limb(b)) : this.product(a, b, lane, k);
      case 'div':
        return this.quotient(a, b, lane, k);
      case 'shl':
        return shiftLeft(g, this.limbs(a, lane), this.shift(b, lane), k);
      case 'shr':
        return shiftRight(g, this.limbs(a, lane), this.countOf(a) - 1, a.min < 0n, this.shift(b, lane), k);
      case 'eq':
      case 'lt':
        return this.compare(value.op, a, b, lane);
      case 'wrap': {
        const bits = value.detail.bits - k * g.bits;
        return g.extend(k === 0 ? this.low(a, lane, bits) : limb(a), bits, value.detail.signed);
      }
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
      case 'table':
        return this.indexed(
          {
            space: 'state',
            base: undefined,
            displacement: context.environment.placeTable(value.detail),
            least: 0,
            most: 0,
          },
          limb(a, 0),
          Number(a.max),
          4,
          false,
          0,
        );
      case 'lookup':
        return this.lookup(a, b, lane, k);
      case 'unpack':
        return g.op(
          'and',
          g.op(
            'shr_u',
            limb(a, Math.floor((lane * value.detail.stride) / g.bits)),
            (lane * value.detail.stride) % g.bits,
          ),
          1,
        );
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
    const bothSigned = fits(hull([a, b]), g.bits, true) && (a.min < 0n || b.min < 0n);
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
    const both = hull([a, b]);
    const width = widthOf(both);
    const count = Math.ceil(width / g.bits);
    const [x, y] = [this.limbs(a, lane), this.limbs(b, lane)];
    if (op === 'lt') return lessThan(g, x, y, count, both.min < 0n || width % g.bits !== 0);
    const difference = times(count, (k) => g.op('xor', x(k), y(k))).reduce((low, high) => g.op('or', low, high));
    return g.op('eq', difference, 0);
  }

  /** Where the difference fits a word, its sign is a mask that selects with no comparison. */
  private minOrMaxByMask({ op, args: [a, b] }: Value, lane: number): Term | undefined {
    const { g } = this;
    if (g.bits === 64 || !fits({ min: a.min - b.max, max: a.max - b.min }, 32, true) || widthOf(hull([a, b])) > 32)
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

  private indexed(
    table: Address,
    index: Term,
    last: number,
    entrySize: number,
    signed: boolean,
    time: number,
    k = 0,
  ): Term {
    const { g } = this;
    const scaled = g.op('shl', index, Math.log2(entrySize));
    const address = {
      ...table,
      base: table.base ? g.op('add', table.base, scaled) : scaled,
      most: table.most + last * entrySize,
    };
    const size = Math.min(entrySize, g.bits / 8);
    return this.context.load(address, k * size, size, signed && size < g.bits / 8, time);
  }

  private lookup(source: Value, index: Value, lane: number, k: number): Term {
    const { g } = this;
    const { address, bits, signed, time } = this.tableOf(source);
    const inRange = index.max < source.lanes ? g.constant(1) : this.compare('lt', index, constant(source.lanes), lane);
    const entry = this.indexed(
      address,
      g.select(inRange, this.limb(index, lane), g.zero),
      source.lanes - 1,
      bits / 8,
      signed,
      time,
      k,
    );
    return g.select(inRange, entry, g.zero);
  }

  /** Where a vector is in memory, after putting it there if need be. */
  private tableOf(source: Value): { address: Address; bits: number; signed: boolean; time: number } {
    const { context } = this;
    if (source.op === 'read' && source.detail.space === 'state' && isContiguous(source)) {
      return { ...source.detail, address: context.addressOf('state', source.args[0]), time: context.timeOf(source) };
    }
    let table = this.tables.get(source);
    if (!table) {
      const bits = containerOf(widthOf(source));
      const write = stateWrite(context.allocateLookup((source.lanes * bits) / 8), bits, source, source.origin);
      context.emit(storesOf(context, write));
      table = { address: context.addressOf('state', write.place), bits, signed: source.min < 0n, time: context.time };
      this.tables.set(source, table);
    }
    return table;
  }
}
