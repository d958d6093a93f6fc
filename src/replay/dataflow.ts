/** What an instruction reads and writes, and what each of its results depends on, read off its IR. */
import { P, P_STRIDE, REGISTERS_END, Slot, Z, Z_STRIDE } from '../../runtime/layout.js';
import { isKnown, knownLane } from '../ir/constants.js';
import { bytesWritten, valuesUnder, type Write } from '../ir/function.js';
import { sourceOf } from '../ir/lanes.js';
import type { Node, Value } from '../ir/value.js';
import { decode } from '../isa/decode.js';
import { Unit } from '../isa/features.js';
import { Predicate, Vector } from '../isa/operands.js';
import { record } from '../isa/recording.js';
import { disassemble } from '../isa/syntax/disassemble.js';
import { type ByteSet, byteSetOf, type Span } from './byte-set.js';
import { scalar } from './evaluate.js';
import { Footprint } from './footprint.js';

/** Two correct processors may differ on these: on cache lines, exclusives, first faults, keys and system registers. */
const UP_TO_THE_PROCESSOR =
  /^(dc|ic|stl?x[rp][bh]?|ld[fn]f1\w+|(pac|aut|xpac)\w+|(ret|bl?r|ldr)a[ab]z?|mrs \w+, (?!nzcv|fpsr)\w+)(?: |$)/;
const SYSTEM_INSTRUCTIONS = 0b1101010100;

/** A replay always has these. For FPCR it may only have a guess, which `readsFpcr` is there for. */
const ALWAYS_KNOWN: readonly number[] = [Slot.pc, Slot.fpcr, Slot.monitorAddress, Slot.monitorSize];

const MAX_CACHED = 2 ** 16;

export interface Inputs {
  readonly registers: ByteSet;
  /** Whether what the instruction loads is among them. */
  readonly memory: boolean;
}

export interface Result {
  readonly span: Span;
  /** The flags of FPSR only ever gain bits, so their earlier value does not count as an input. */
  readonly inputs: Inputs;
}

export interface Dataflow {
  /** Everything that it reads, and everything that it replaces. */
  readonly inputs: ByteSet;
  readonly outputs: ByteSet;
  readonly results: readonly Result[];
  /** The outputs that are zero whatever the inputs, such as the top of an X register after a write to W. */
  readonly zeros: readonly Span[];
  /** The inputs of its address, of what it stores, and of where it goes next. */
  readonly address: ByteSet;
  readonly stored: Inputs;
  readonly next: Inputs;
  /** Where it may go next, given the registers as they are before it. */
  readonly targets: readonly (() => bigint)[];
  /** The whole registers that it reads and writes. */
  readonly read: readonly Span[];
  readonly written: readonly Span[];
  readonly footprint: Footprint | undefined;
  /** The width of its result's lanes, in bits. */
  readonly esize: number;
  readonly isScalable: boolean;
  readonly writesSp: boolean;
  readonly readsFpcr: boolean;
  readonly isUpToProcessor: boolean;
}

/** Why an instruction has no dataflow. */
export type Outside = 'call' | 'unsupported';

const isRegister = (offset: number): boolean =>
  offset < Slot.flagsKind || (offset >= P && offset < REGISTERS_END && (offset >= Z || offset < P + 17 * P_STRIDE));

/** The whole register that has a given byte in it. */
export function registerAt(offset: number, vectorLength: number): Span {
  if (offset >= Z) return [offset - ((offset - Z) % Z_STRIDE), vectorLength / 8];
  return offset >= P ? [offset - ((offset - P) % P_STRIDE), vectorLength / 64] : [offset & ~7, 8];
}

class Analysis {
  constructor(private readonly vectorLength: number) {}

  /** A predicate is stored in a wider number, and a status register in a narrower one. */
  spanOf(place: Value, size: number): Span {
    const offset = Number(place.min);
    const [start, whole] = registerAt(offset, this.vectorLength);
    if (offset > Slot.pc && offset < P) return [start, whole];
    return [offset, Math.min(Number(place.max) + size, start + whole) - offset];
  }

  spansUnder(...roots: Value[]): Span[] {
    return readsUnder(roots, 'state')
      .map(({ args, detail, lanes }) => this.spanOf(args[0], (detail.bits * lanes) / 8))
      .filter(([offset]) => isRegister(offset) && !ALWAYS_KNOWN.includes(offset));
  }

  inputsOf(roots: Value[], spans = this.spansUnder(...roots)): Inputs {
    return { registers: byteSetOf(spans), memory: readsUnder(roots, 'guest').length > 0 };
  }

  wholes(spans: readonly Span[]): Span[] {
    const starts = new Set(spans.map(([offset]) => registerAt(offset, this.vectorLength)[0]));
    return [...starts].map((start) => registerAt(start, this.vectorLength));
  }
}

function readsUnder(roots: Value[], space: string): Node<'read'>[] {
  return valuesUnder(roots).filter(
    (value): value is Node<'read'> => value.op === 'read' && value.detail.space === space,
  );
}

function isZero(value: Value, lane: number): boolean {
  if (isKnown(value)) return knownLane(value, lane) === 0n;
  return value.op === 'permute' && isZero(...sourceOf(value.args, value.detail[lane]));
}

/** How many bytes at the top of a write are always zero. */
function zerosAtTop({ place, bits, value }: Write): number {
  if (place.min <= Slot.sp) return value.min >= 0n && value.max < 2n ** 32n ? 4 : 0;
  let lanes = 0;
  while (place.min >= Z && lanes < value.lanes && isZero(value, value.lanes - 1 - lanes)) lanes++;
  return (lanes * bits) / 8;
}

function analyze(word: number, vectorLength: number, view: DataView): Dataflow | Outside {
  const instruction = decode(word);
  if (!instruction || vectorLength < (instruction.form.minimumLength ?? 0)) return 'unsupported';
  const { form, mnemonic } = instruction;
  if (form.event === 'svc' || form.event === 'breakpoint') return 'call';
  if (form.event === 'undefined') return 'unsupported';

  const { guards, writes, next } = record(form, word, { vectorLength, position: 0 });
  const analysis = new Analysis(vectorLength);
  const stores = writes.filter(({ space }) => space === 'guest');
  const addresses = guards.map(({ value }) => value);
  const stored = stores.flatMap(({ value, mask }) => [value, mask ?? value]);
  const inputs = analysis.spansUnder(...addresses, ...stored, next);
  const [outputs, written, zeros, results]: [Span[], Span[], Span[], Result[]] = [[], [], [], []];
  for (const write of writes.filter(({ space, place }) => space === 'state' && isRegister(Number(place.min)))) {
    const [offset, size] = analysis.spanOf(write.place, bytesWritten(write));
    const under = analysis.spansUnder(write.value);
    const isCumulative = (offset === Slot.qc || offset === Slot.fpsr) && under.some(([start]) => start === offset);
    const own = isCumulative ? under.filter(([start]) => start !== offset) : under;
    const zero = zerosAtTop(write);
    inputs.push(...own);
    written.push([offset, size]);
    if (!isCumulative) outputs.push([offset, size]);
    if (zero > 0) zeros.push([offset + size - zero, zero]);
    results.push({ span: [offset, size - zero], inputs: analysis.inputsOf([write.value], own) });
  }

  const roots = [next, ...writes.flatMap(({ value, mask }) => [value, mask ?? value])];
  const loads = readsUnder(roots, 'guest').length > 0 || stores.length === 0;
  const [first] = form.operands;
  const vectorBits = writes.find(({ space, place }) => space === 'state' && place.min >= Z)?.bits;
  return {
    inputs: byteSetOf(inputs),
    outputs: byteSetOf(outputs),
    results,
    zeros,
    address: analysis.inputsOf(addresses).registers,
    stored: analysis.inputsOf(stored),
    next: analysis.inputsOf([next]),
    targets: (next.op === 'select' ? next.args.slice(1) : [next]).map((target) => scalar(target, view)),
    read: analysis.wholes(inputs),
    written: analysis.wholes(written),
    footprint: addresses.length > 0 ? new Footprint(addresses as Node<'locate'>[], loads, stores, view) : undefined,
    esize: Math.min(first instanceof Vector || first instanceof Predicate ? first.esize : (vectorBits ?? 64), 64),
    isScalable: form.unit === Unit.sve,
    writesSp: written.some(([offset]) => offset === Slot.sp),
    readsFpcr: readsUnder(roots, 'state').some(({ args }) => Number(args[0].min) === Slot.fpcr),
    isUpToProcessor: UP_TO_THE_PROCESSOR.test(word >>> 22 === SYSTEM_INSTRUCTIONS ? disassemble(word) : mnemonic),
  };
}

/** The dataflows of the words that one processor has met. */
export class Dataflows {
  private readonly byLength: Map<number, Dataflow | Outside>[] = [];
  private count = 0;

  /** `view` is of the processor's register file. */
  constructor(private readonly view: DataView) {}

  of(word: number, vectorLength: number): Dataflow | Outside {
    const cache = (this.byLength[vectorLength >> 7] ??= new Map());
    let flow = cache.get(word | 0);
    if (flow === undefined) {
      if (++this.count % MAX_CACHED === 0) this.byLength.length = 0;
      cache.set(word | 0, (flow = analyze(word, vectorLength, this.view)));
    }
    return flow;
  }
}
