/**
 * Turns values into loops that fill arrays of words. A user of a value asks for as many low words as it needs, and an
 * operation whose low words depend only on those of its arguments asks for no more, so a wrapped product is never wide.
 */
import { add, constantOperand, lt, min, ne, overflows, select, shr } from '../../ir/arithmetic.js';
import { splat } from '../../ir/constants.js';
import { expand } from '../../ir/expand.js';
import { type FloatOperation, isFloatOperation } from '../../ir/float/operations.js';
import { operations } from '../../ir/operations.js';
import { fits, hull, isBoolean, isConstant, laneType, type LaneType, type Node, type Value } from '../../ir/value.js';
import { type Action, call, perform } from './action.js';
import * as moves from './moves.js';
import * as narrow from './narrow.js';
import { noteSightings } from './sightings.js';
import * as wide from './wide.js';
import { fromBytes, onBigInts, setLane, toBytes, type Words, wordsFor } from './words.js';

/** What must have happened before a value can be worked out. */
export const Stage = { built: 0, decoded: 1, started: 2, loaded: 3 } as const;

/** What values learn from the machine. */
export interface Sources {
  readonly state: DataView;
  /** The bytes that will have been loaded through a `locate`. */
  loaded(locate: Value): DataView;
  probe(out: Words, probe: Node<'probe'>): Action;
}

/** The `place` of bytes that start their view. */
export const START: Words = new Int32Array(1);

const MAX_INDEX = 2 ** 31 - 1;

interface Entry {
  readonly stage: number;
  /** The words that hold the whole value. */
  readonly width: number;
  /** By width. */
  readonly arrays: (Words | undefined)[];
}

const isSigned = (value: Value): boolean => value.min < 0n;

/** A rounded high half of a doubled product, without the doubling, which would take it into another word. */
function withoutDoubling({ args: [sum, amount] }: Value): Value | undefined {
  const rounding = constantOperand(sum, 'add');
  if (rounding === undefined || constantOperand(sum.args[0], 'shl') !== 1n || !isConstant(amount)) return undefined;
  return shr(add(sum.args[0].args[0], rounding >> 1n), amount.min - 1n);
}

/** An operation that has no loop for its width, in terms of those that have. */
function simplify(value: Value): Value {
  if (value.op === 'saturate') {
    const [[a], { bits, signed }] = [value.args, value.detail];
    const type = laneType(bits, signed);
    return select(overflows(a, bits, signed), select(lt(a, 0), type.min, type.max), a);
  }
  const simpler = expand(value, 32);
  if (!simpler) throw new Error(`the interpreter has no way to work out ${value.op}`);
  return simpler;
}

export class Evaluator {
  readonly word: Words = new Int32Array(1);
  /** For each stage, what to do in order. Those of the first are done at once. */
  readonly actions: Action[][] = [[], [], [], []];
  private readonly entries = new Map<Value, Entry>();

  constructor(private readonly sources: Sources) {}

  /** The low `width` words of each lane. A scalar is repeated in `lanes` lanes. */
  words(value: Value, width: number, lanes = value.lanes): Words {
    if (lanes !== value.lanes) return this.words(splat(value, lanes), width);
    const entry = this.entry(value);
    if (isConstant(value) || width <= entry.width) return (entry.arrays[width] ??= this.build(value, width));
    return (entry.arrays[width] ??= this.resized(value, entry.width, width));
  }

  /** Words for storing: what lies above the low `bits` bits is left open. */
  low(value: Value, bits: number): Words {
    const isWrapped = value.op === 'wrap' && value.detail.bits >= bits;
    return isWrapped ? this.low(value.args[0], bits) : this.words(value, Math.ceil(bits / 32));
  }

  /** One word for each lane, which is 0 or 1. */
  conditions(value: Value, lanes = value.lanes): Words {
    return this.words(isBoolean(value) ? value : ne(value, 0), 1, lanes);
  }

  /** One word for each lane of a shift amount or an index, with those that are too large for that cut down. */
  private indices(value: Value, lanes: number): Words {
    return this.words(value.max > MAX_INDEX ? min(value, MAX_INDEX) : value, 1, lanes);
  }

  private entry(value: Value): Entry {
    let entry = this.entries.get(value);
    if (!entry) this.entries.set(value, (entry = { stage: this.stageOf(value), width: wordsFor(value), arrays: [] }));
    return entry;
  }

  private stageOf(value: Value): number {
    if (value.op === 'word') return Stage.decoded;
    if (value.op === 'read' && value.detail.space === 'guest') return Stage.loaded;
    let stage: number = value.op === 'read' || value.op === 'probe' ? Stage.started : Stage.built;
    for (const arg of value.args) stage = Math.max(stage, this.entry(arg).stage);
    return stage;
  }

  /** Schedules an action for when a value can be known. */
  private emit(value: Value, action: Action): void {
    const { stage } = this.entry(value);
    if (stage === Stage.built) perform([action]);
    else this.actions[stage].push(action);
  }

  private resized(value: Value, from: number, width: number): Words {
    const out = new Int32Array(value.lanes * width);
    this.emit(value, call(wide.resize, out, this.words(value, from), width, from, isSigned(value)));
    return out;
  }

  /** `width` is no more than the value needs, unless it is a constant. */
  private build(value: Value, width: number): Words {
    const { arrays } = this.entry(value);
    const { op, args, lanes } = value;
    if (op === 'word') return this.word;
    if (op === 'wrap' && value.detail.bits >= width * 32) return this.words(args[0], width);
    const halved = op === 'shr' && withoutDoubling(value);
    if (halved) return this.words(halved, width);
    if (arrays.length > width + 1 && !isConstant(value)) return this.resized(value, arrays.length - 1, width);
    const ownWidth = this.fixedWidthOf(value) ?? width;
    if (ownWidth !== width && !isConstant(value)) {
      arrays[ownWidth] ??= this.build(value, ownWidth);
      return this.resized(value, ownWidth, width);
    }

    const out = new Int32Array(lanes * width);
    if (isConstant(value)) {
      setLane(out, 0, width, value.min);
      for (let at = width; at < out.length; at++) out[at] = out[at - width];
    } else if (op === 'series') {
      value.detail.forEach((lane, i) => setLane(out, i, width, lane));
    } else if (op === 'permute') {
      this.permute(out, value, width);
    } else {
      const action = this.arithmetic(out, value, width) ?? this.order(out, value) ?? this.move(out, value, width);
      if (!action) return this.words(simplify(value), width);
      this.emit(value, action);
    }
    return out;
  }

  /** For the operations that come in one width only, or that are too slow to do twice. */
  private fixedWidthOf(value: Value): number | undefined {
    if (value.op === 'special' || value.op === 'div') return this.entry(value).width;
    // The low words of a single lane are the first bytes.
    if ((value.op === 'read' || value.op === 'cast') && value.lanes > 1) return Math.ceil(value.detail.bits / 32);
    return undefined;
  }

  private arithmetic(out: Words, value: Value, width: number): Action | undefined {
    const { op, args, lanes } = value;
    const [a, b, c] = args;
    const low = (arg: Value): Words => this.words(arg, width, lanes);
    switch (op) {
      case 'add':
      case 'sub':
        if (width === 1) return call(narrow[op], out, low(a), low(b));
        return call(wide.addOrSubtract, out, low(a), low(b), width, op === 'sub' ? -1 : 0);
      case 'mul':
        return call(width === 1 ? narrow.mul : width === 2 ? wide.mulPairs : wide.mul, out, low(a), low(b), width);
      case 'and':
      case 'or':
      case 'xor':
        return call(narrow[op], out, low(a), low(b));
      case 'select':
        return call(width === 1 ? narrow.select : wide.select, out, this.conditions(a, lanes), low(b), low(c), width);
      case 'shl':
        return call(width === 1 ? narrow.shl : wide.shl, out, low(a), this.indices(b, lanes), width);
      case 'shr': {
        const from = Math.min(this.entry(a).width, width + Math.ceil(Number(b.max) / 32));
        const [source, amounts] = [this.words(a, from, lanes), this.indices(b, lanes)];
        if (from === 1) return call(isSigned(a) ? narrow.shrSigned : narrow.shrUnsigned, out, source, amounts);
        return call(wide.shr, out, source, amounts, width, from, isSigned(a));
      }
      case 'wrap':
        if (width === 1) return this.field(out, a, value.detail);
        return call(wide.wrap, out, low(a), width, value.detail.bits, value.detail.signed);
      case 'ones':
        return call(wide.ones, out, this.indices(a, lanes), width);
      case 'bitLength':
      case 'popcount':
        return call(wide[op], out, this.words(a, this.entry(a).width), this.entry(a).width);
      case 'table':
        return call(narrow.table, out, low(a), value.detail);
      case 'div':
      case 'special': {
        const operands = args.map((arg) => {
          const { width } = this.entry(arg);
          return { words: this.words(arg, width, lanes), width, signed: isSigned(arg) };
        });
        if (op === 'special' && isFloatOperation(value.detail)) this.watch(value, value.detail);
        return call(onBigInts, out, width, (op === 'div' ? operations.div : value.detail).exact, operands);
      }
      default:
        return undefined;
    }
  }

  private watch(value: Value, { numbers, sightings }: FloatOperation): void {
    const { args, lanes } = value;
    numbers.forEach((format, i) => {
      const [operand, active] = [
        this.words(args[2 + i], Math.ceil(format.bits / 32), lanes),
        this.conditions(args[1], lanes),
      ];
      this.emit(value, call(noteSightings, this.sources.state, sightings, operand, active, format));
    });
  }

  /** A wrap within one word. It takes in a shift below it, as every operand field has. */
  private field(out: Words, value: Value, { bits, signed }: LaneType): Action {
    const [source, amount] = value.args;
    if (value.op === 'shr' && isConstant(amount) && amount.min <= 32 - bits)
      return call(narrow.field, out, this.words(source, 1), Number(amount.min), bits, signed);
    return call(narrow.field, out, this.low(value, bits), 0, bits, signed);
  }

  /** The operations that compare, and so need the whole of their arguments. Wide ones are built from `lt`. */
  private order(out: Words, value: Value): Action | undefined {
    const { op, args, lanes } = value;
    const [a, b] = args;
    if (op === 'overflows') {
      const { width } = this.entry(a);
      if (!fits(a, 32, true))
        return call(wide.overflows, out, this.words(a, width), width, isSigned(a) ? -1 : 0, value.detail);
      const type = laneType(value.detail.bits, value.detail.signed);
      return call(narrow.isOutside, out, this.words(a, 1), Number(type.min), Number(type.max));
    }
    if (op === 'abs' || op === 'saturate') {
      if (!fits(a, 32, true)) return undefined;
      if (op === 'abs') return call(narrow.abs, out, this.words(a, 1));
      return call(narrow.clamp, out, this.words(a, 1), Number(value.min), Number(value.max));
    }
    if (op !== 'eq' && op !== 'lt' && op !== 'min' && op !== 'max') return undefined;
    const range = hull(args);
    const [width, flip] = [wordsFor(range), narrow.orderBit(range.min < 0n)];
    const whole = (arg: Value): Words => this.words(arg, width, lanes);
    if (width === 1) return call(narrow[op], out, whole(a), whole(b), flip);
    return op === 'eq' || op === 'lt' ? call(wide[op], out, whole(a), whole(b), width, flip) : undefined;
  }

  private move(out: Words, value: Value, width: number): Action | undefined {
    const [a, b] = value.args;
    switch (value.op) {
      case 'read':
        return value.detail.space === 'state'
          ? fromBytes(out, this.sources.state, this.words(a, 1), value.detail)
          : fromBytes(out, this.sources.loaded(a), START, value.detail);
      case 'probe':
        return this.sources.probe(out, value);
      case 'cast': {
        const { from } = value.detail;
        const bytes = new DataView(new ArrayBuffer((a.lanes * from) / 8));
        this.emit(value, toBytes(bytes, START, this.low(a, from), from));
        return fromBytes(out, bytes, START, value.detail);
      }
      case 'splat':
        return call(moves.splat, out, this.words(a, width));
      case 'lookup':
        return call(moves.lookup, out, this.words(a, width), this.indices(b, value.lanes), width);
      case 'pack':
        return call(moves.pack, out, this.conditions(a), value.detail.stride);
      case 'unpack': {
        const { stride } = value.detail;
        return call(moves.unpack, out, this.low(a, value.lanes * stride), stride);
      }
      case 'reduce': {
        const group = a.lanes / value.lanes;
        if (value.detail === 'or' && width === 1) return call(narrow.unions, out, this.words(a, 1), group);
        if (value.detail !== 'add') return undefined;
        if (width === 1) return call(narrow.sums, out, this.words(a, 1), group);
        return this.entry(a).width === 1 ? call(wide.sums, out, this.words(a, 1), group, isSigned(a)) : undefined;
      }
      default:
        return undefined;
    }
  }

  private permute(out: Words, { args, detail }: Node<'permute'>, width: number): void {
    let first = 0;
    for (const source of args) {
      const pairs: number[] = [];
      for (let to = 0; to < detail.length; to++) {
        const from = detail[to] - first;
        if (from < 0 || from >= source.lanes) continue;
        for (let j = 0; j < width; j++) pairs.push(to * width + j, from * width + j);
      }
      this.emit(source, call(moves.permute, out, this.words(source, width), pairs));
      first += source.lanes;
    }
  }
}
