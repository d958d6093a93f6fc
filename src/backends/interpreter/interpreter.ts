/**
 * Runs the IR of one instruction as it comes from its definition, and generates no code. Each value becomes a closure
 * that fills an array of lanes: numbers if its range allows, or else BigInts.
 */
import { getUnsigned, setTruncated, times } from '../../../runtime/bits.js';
import type { RegisterFile } from '../../../runtime/register-file.js';
import { isKnown, knownLane } from '../../ir/constants.js';
import { expand } from '../../ir/expand.js';
import { castLanes, sourceOf } from '../../ir/lanes.js';
import { operations, saturateExact, wrapExact } from '../../ir/operations.js';
import type { Step, Write } from '../../ir/function.js';
import type { Node, PlainOp, Value } from '../../ir/value.js';
import type { Fault, GuestAccess, Transfer } from './guest-access.js';
import { isSmall, numberOpFor } from './numbers.js';

/** Runs a word of the form that it was made for. If it faults, nothing has changed. */
export type Interpretation = (word: number) => Fault | undefined;

type Action = () => void;
type ExactOp = (a: bigint, b: bigint, c: bigint) => bigint;

function exactOpFor(value: Value): ExactOp {
  switch (value.op) {
    case 'wrap':
      return (a) => wrapExact(a, value.detail);
    case 'saturate':
      return (a) => saturateExact(a, value.detail);
    case 'overflows':
      return (a) => (saturateExact(a, value.detail) === a ? 0n : 1n);
    case 'table':
      return (a) => BigInt(value.detail[Number(a)]);
    default:
      return operations[value.op as PlainOp].exact;
  }
}

function lanewise<T>(op: (a: T, b: T, c: T) => T, out: T[], [a, b = a, c = a]: T[][]): Action {
  if (out.length === 1) return () => void (out[0] = op(a[0], b[0], c[0]));
  // A scalar argument is read at lane 0 throughout.
  const [maskA, maskB, maskC] = [a, b, c].map(({ length }) => (length === 1 ? 0 : -1));
  return () => {
    for (let i = 0; i < out.length; i++) out[i] = op(a[i & maskA], b[i & maskB], c[i & maskC]);
  };
}

function fill<T>(out: T[], lane: (index: number) => T): Action {
  return () => {
    for (let i = 0; i < out.length; i++) out[i] = lane(i);
  };
}

class Builder {
  actions: Action[] = [];
  readonly word = [0];
  private readonly asNumbers = new Map<Value, number[]>();
  private readonly asBigInts = new Map<Value, bigint[]>();

  constructor(
    private readonly view: DataView,
    private readonly guest: GuestAccess,
  ) {}

  transfer(locate: Value, mask = locate.args[1] as Value | undefined): Transfer {
    const { args, detail } = locate as Node<'locate'>;
    return { addresses: this.bigInts(args[0]), mask: mask && this.numbers(mask), detail };
  }

  write({ space, place, bits, value, mask }: Write): Action {
    const { view, guest } = this;
    if (space === 'guest') {
      const [transfer, values] = [this.transfer(place, mask), this.bigInts(value)];
      return () => guest.store(transfer, bits, values);
    }
    const [offset, size] = [this.numbers(place), bits / 8];
    if (bits > 32 || !isSmall(value)) {
      const lanes = this.bigInts(value);
      return () => lanes.forEach((lane, i) => setTruncated(view, offset[0] + i * size, size, lane));
    }
    const lanes = this.numbers(value);
    const set = { 1: view.setUint8, 2: view.setUint16, 4: view.setUint32 }[size]!.bind(view);
    return () => lanes.forEach((lane, i) => set(offset[0] + i * size, lane, true));
  }

  private numbers(value: Value): number[] {
    if (!this.asNumbers.has(value) && !this.asBigInts.has(value)) this.build(value);
    return this.asNumbers.get(value) ?? this.converted(value, this.asBigInts, this.asNumbers, Number);
  }

  private bigInts(value: Value): bigint[] {
    if (!this.asNumbers.has(value) && !this.asBigInts.has(value)) this.build(value);
    return this.asBigInts.get(value) ?? this.converted(value, this.asNumbers, this.asBigInts, BigInt);
  }

  private converted<From, To>(
    value: Value,
    from: Map<Value, From[]>,
    to: Map<Value, To[]>,
    convert: (lane: From) => To,
  ): To[] {
    const lanes = from.get(value)!;
    const out = lanes.map(convert);
    to.set(value, out);
    if (!isKnown(value)) this.actions.push(fill(out, (i) => convert(lanes[i])));
    return out;
  }

  private giveNumbers(value: Value, action: (out: number[]) => Action): void {
    const out = times(value.lanes, () => 0);
    this.actions.push(action(out));
    this.asNumbers.set(value, out);
  }

  private giveBigInts(value: Value, action: (out: bigint[]) => Action): void {
    const out = times(value.lanes, () => 0n);
    this.actions.push(action(out));
    this.asBigInts.set(value, out);
  }

  /** For an operation that only moves lanes, whatever their type. */
  private giveMoved(value: Value, action: <T>(out: T[], lanesOf: (source: Value) => T[], zero: T) => Action): void {
    if (isSmall(value)) this.giveNumbers(value, (out) => action(out, (source) => this.numbers(source), 0));
    else this.giveBigInts(value, (out) => action(out, (source) => this.bigInts(source), 0n));
  }

  private build(value: Value): void {
    const [a, b] = value.args;
    if (isKnown(value))
      return void this.asBigInts.set(
        value,
        times(value.lanes, (i) => knownLane(value, i)),
      );
    switch (value.op) {
      case 'word':
        return void this.asNumbers.set(value, this.word);
      case 'read':
        return value.detail.space === 'guest' ? this.load(value) : this.read(value);
      case 'probe': {
        const transfer = this.transfer(value);
        return this.giveNumbers(value, (out) => fill(out, (i) => Number(this.guest.probe(transfer, i))));
      }
      case 'splat':
      case 'permute':
        return this.giveMoved(value, (out, lanesOf) => {
          const picks = times(value.lanes, (i) => sourceOf(value.args, value.detail?.[i] ?? 0));
          const sources = picks.map(([source]) => lanesOf(source));
          return fill(out, (i) => sources[i][picks[i][1]]);
        });
      case 'lookup':
        return this.giveMoved(value, (out, lanesOf, zero) => {
          const [table, indices] = [lanesOf(a), this.numbers(b)];
          return fill(out, (i) => (indices[i] < table.length ? table[indices[i]] : zero));
        });
      case 'cast': {
        const lanes = this.bigInts(a);
        return this.giveBigInts(
          value,
          (out) => () => void out.splice(0, out.length, ...castLanes(lanes, value.detail.from, value.detail)),
        );
      }
      case 'pack': {
        const [lanes, stride] = [this.numbers(a), BigInt(value.detail.stride)];
        return this.giveBigInts(value, (out) =>
          fill(out, () => lanes.reduceRight((bits, lane) => (bits << stride) | (lane ? 1n : 0n), 0n)),
        );
      }
      case 'unpack': {
        const [bits, masks] = [this.bigInts(a), times(value.lanes, (i) => 1n << BigInt(i * value.detail.stride))];
        return this.giveNumbers(value, (out) => fill(out, (i) => (bits[0] & masks[i] ? 1 : 0)));
      }
      case 'special': {
        const args = value.args.map((arg) => this.bigInts(arg));
        const lane = (i: number): bigint => value.detail.exact(...args.map((lanes) => lanes[i % lanes.length]));
        return this.giveBigInts(value, (out) => fill(out, lane));
      }
      case 'reduce':
      case 'nzcv':
      case 'flags':
      case 'condition': {
        const simpler = expand(value, Infinity)!;
        return void (isSmall(value)
          ? this.asNumbers.set(value, this.numbers(simpler))
          : this.asBigInts.set(value, this.bigInts(simpler)));
      }
      default: {
        const onNumbers = numberOpFor(value);
        if (onNumbers)
          return this.giveNumbers(value, (out) =>
            lanewise(
              onNumbers,
              out,
              value.args.map((arg) => this.numbers(arg)),
            ),
          );
        return this.giveBigInts(value, (out) =>
          lanewise(
            exactOpFor(value),
            out,
            value.args.map((arg) => this.bigInts(arg)),
          ),
        );
      }
    }
  }

  private read(value: Node<'read'>): void {
    const { view } = this;
    const { bits, signed } = value.detail;
    const [offset, size] = [this.numbers(value.args[0]), bits / 8];
    if (bits > 32) {
      const get = signed ? (at: number) => view.getBigInt64(at, true) : (at: number) => getUnsigned(view, at, size);
      return this.giveBigInts(value, (out) => fill(out, (i) => get(offset[0] + i * size)));
    }
    const get = view[`get${signed ? 'Int' : 'Uint'}${bits as 8 | 16 | 32}`].bind(view) as DataView['getInt16'];
    this.giveNumbers(value, (out) => fill(out, (i) => get(offset[0] + i * size, true)));
  }

  private load(value: Node<'read'>): void {
    const transfer = this.transfer(value.args[0]);
    this.giveBigInts(value, (out) => {
      const receive = (lane: number, bits: bigint): void => void (out[lane] = wrapExact(bits, value.detail));
      return () => this.guest.load(transfer, value.detail.bits, receive);
    });
  }
}

export function interpret(step: Step, registers: RegisterFile, guest: GuestAccess): Interpretation {
  const builder = new Builder(registers.view, guest);
  const transfers = step.guards.map(({ value }) => builder.transfer(value));
  const addressing = builder.actions;
  const actions: Action[] = (builder.actions = []);
  // Memory comes first, so that devices and hooks see the registers as they were before the instruction.
  const writes = step.writes.toSorted((a, b) => Number(a.space === 'state') - Number(b.space === 'state'));
  actions.push(...writes.map((write) => builder.write(write)));
  const { word } = builder;

  return (instruction) => {
    word[0] = instruction;
    for (const action of addressing) action();
    for (const transfer of transfers) {
      const fault = guest.check(transfer);
      if (fault) return fault;
    }
    for (const action of actions) action();
    return undefined;
  };
}
