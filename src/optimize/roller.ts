/**
 * Rewrites one step as loops over 128-bit segments. Neighbouring operations share a loop as long as each stays within
 * its segment. One that reaches across segments reads its sources from memory, in a later phase. Even phases are plain
 * steps, and odd ones are loops.
 *
 * Take `add z0.s, z1.s, z2.s; rev z1.s, z0.s; uaddv d3, p0, z1.s` as one step, with P0 all true, and `i` for the segment:
 *
 *   phase 0          the guards
 *   phase 1, a loop  z0[i] = z1[i] + z2[i]
 *   phase 2          nothing
 *   phase 3, a loop  z1[i] = reverse(z0[last - i]); spill[i] = the sum of its lanes
 *   phase 4          z3 = the sum of spill
 *
 * The reversal needs the whole sum, so it waits for the next loop. The sum is in Z0 by then and needs no spill, which a
 * first attempt finds out (`timely`) and a second one uses (`homes`). The total is a summary: each segment leaves its
 * share, and a plain step adds them up.
 *
 * The invariant: each value is read, in whatever phase, as the original step would have seen it. So a value is used only
 * after the phase that computes it (`phaseOf` for its segments, `wholePhaseOf` for all of it). And a register is written
 * no earlier than the last loop that reads it segment by segment, and later than any other read of it (`readers`,
 * `safePhase`). Stores to guest memory, which may overlap anything, come after every load and keep their order. A guard on
 * floating-point results follows the loop that computes them, and nothing but spills is written before the last guard.
 */
import { SPILLS, Z, Z_STRIDE } from '../../runtime/layout.js';
import { add, and, conjunctsOf, mul, shr, wrap } from '../ir/arithmetic.js';
import { constant, splat } from '../ir/constants.js';
import { all, assemble, isContiguous, pack, reduce, sourceOf, unpack } from '../ir/lanes.js';
import {
  bytesWritten,
  type Exit,
  type Guard,
  newEpoch,
  newLoop,
  read,
  stateWrite,
  type Step,
  type Write,
} from '../ir/function.js';
import { mapExit, mapWrite, rebuild } from '../ir/rewrite.js';
import { containerOf, isConstant, laneType, Mark, type Node, setOrigin, type Value, widthOf } from '../ir/value.js';
import type { Segments } from './segments.js';

interface Phase extends Step {
  readonly guards: Guard[];
  readonly writes: Write[];
}

/** The last phases that read a register: segment by segment, and in any other way. */
interface Readers {
  inStep: number;
  across: number;
}

/** Where something is in memory, and the phase that puts it there. */
interface Stored {
  readonly place: Value;
  readonly bits: number;
  readonly phase: number;
}

/** The value and the lane size that give the same bytes in memory, looking through a change of type. */
function imageOf(value: Value, bits: number): [source: Value, bits: number] {
  if (value.op === 'cast' && value.detail.bits === bits) return [value.args[0], value.detail.from];
  return [value.op === 'wrap' && value.detail.bits === bits ? value.args[0] : value, bits];
}

const nextOdd = (phase: number): number => phase | 1;
const nextEven = (phase: number): number => phase + (phase & 1);
const isLeaf = (value: Value): boolean => value.op === 'splat' || (value.op === 'read' && isContiguous(value));

function registerOf(place: Value): number {
  return isConstant(place) ? Math.floor((Number(place.min) - Z) / Z_STRIDE) : ANY_REGISTER;
}

const ANY_REGISTER = -1000;
const MAX_VIEW_DEPTH = 3;

export class Roller {
  /** The values that go to their registers in the very loop that computes them. */
  readonly timely = new Map<Value, Write>();
  private readonly phases: Phase[] = [];
  /** By register number. */
  private readonly readers = new Map<number, Readers>();
  /** What `phaseOf`, `wholePhaseOf`, `whole` and `spill` have given. */
  private readonly firstPhase = new Map<Value, number>();
  private readonly firstWholePhase = new Map<Value, number>();
  private readonly wholes = new Map<Value, Value>();
  private readonly spilled = new Map<Value, Node<'read'>>();
  /** Where each spilled value is, under the value whose bytes it shares. */
  private readonly slots = new Map<Value, Stored & { from: number }>();
  /** For each loop, the current segment of each value. */
  private readonly parts: Map<Value, Value>[] = [];
  private lastGuarded = 0;

  constructor(
    private readonly step: Step,
    private readonly segments: Segments,
    private readonly allocate: (bytes: number) => number,
    /** What an earlier attempt found for `timely`. Those values are read back from their registers, and not spilled. */
    private readonly homes: ReadonlyMap<Value, Write> = new Map(),
  ) {
    this.phases.push({ ...step, guards: [], writes: [] });
  }

  roll(exit: Exit): { steps: Step[]; exit: Exit } {
    const { writes } = this.step;
    this.placeGuards();
    const whole = (value: Value): Value => this.whole(value);
    const isRolled = (write: Write): boolean =>
      write.place.lanes === 1 &&
      bytesWritten(write) > 16 &&
      this.segments.divides(write.value) &&
      (write.space === 'guest' || bytesWritten(write) === this.segments.count * this.segments.bytes);
    // Every read has to be known before any register can be overwritten.
    const mapped = writes.map((write) => (isRolled(write) ? this.prepare(write) : mapWrite(write, whole)));
    const mappedExit = mapExit(exit, whole);
    const inState = (index: number): boolean => writes[index].space === 'state';
    mapped.forEach(
      (write, index) => inState(index) && isRolled(writes[index]) && this.place(write, this.safePhase(write)),
    );
    // Guest memory may overlap in any way, so each store comes after all else, in its turn.
    mapped.forEach((write, index) => {
      if (inState(index)) return;
      if (isRolled(writes[index])) this.place(write, nextOdd(this.phases.length));
      else this.phase(nextEven(this.phases.length)).writes.push(write);
    });
    const last = this.phase(nextEven(this.phases.length));
    last.writes.push(...mapped.filter((_, index) => inState(index) && !isRolled(writes[index])));
    return {
      steps: this.phases.map((phase) => (phase.writes.length > 0 ? phase : { ...phase, loop: undefined })),
      exit: mappedExit,
    };
  }

  private phase(index: number): Phase {
    while (this.phases.length <= index) {
      const loop = this.phases.length & 1 ? newLoop(this.segments.count) : undefined;
      this.phases.push({ epoch: newEpoch(), position: this.step.position, guards: [], writes: [], loop });
    }
    return this.phases[index];
  }

  private placeGuards(): void {
    const place = (index: number, guard: Guard): void => {
      this.phase(index).guards.push(guard);
      this.lastGuarded = Math.max(this.lastGuarded, index);
    };
    /** For each loop, the conditions that all its lanes must meet. */
    const inLoops: Guard[][] = [];
    for (const guard of this.step.guards) {
      if (!(guard.value.marks & Mark.special)) place(0, guard);
      else
        for (const value of conjunctsOf(guard.value)) {
          if (value.op === 'reduce' && value.detail === 'and' && this.segments.summarizes(value)) {
            const index = this.phaseOf(value.args[0]);
            (inLoops[index] ??= []).push({ ...guard, value: all(this.part(value.args[0], index)) });
          } else place(nextEven(this.wholePhaseOf(value)), { ...guard, value: this.whole(value) });
        }
    }
    inLoops.forEach((guards, index) => {
      const [{ origin }, { count }, { loop, writes }] = [guards[0], this.segments, this.phase(index)];
      const offset = this.allocate(4 * count);
      writes.push(
        stateWrite(add(mul(loop!.counter, 4), offset), 32, guards.map(({ value }) => value).reduce(and), origin),
      );
      const { epoch } = this.phase(index + 1);
      for (let at = offset; at < offset + 4 * count; at += 4)
        place(index + 1, { value: read('state', at, laneType(32, false), 1, epoch, laneType(1, false)), origin });
    });
  }

  private prepare(write: Write): Write {
    for (const value of write.mask ? [write.value, write.mask] : [write.value]) this.part(value, this.phaseOf(value));
    this.phase(this.wholePhaseOf(write.place));
    return { ...write, place: this.whole(write.place) };
  }

  /** The first loop that has the value, and in or after which nothing needs what the register held. */
  private safePhase({ place, value }: Write): number {
    const register = registerOf(place);
    const conflicts = [...this.readers].filter(
      ([other]) => other === register || other === ANY_REGISTER || register === ANY_REGISTER,
    );
    return nextOdd(
      Math.max(
        this.lastGuarded,
        this.phaseOf(value),
        ...conflicts.map(([, { inStep, across }]) => Math.max(inStep, across + 1)),
      ),
    );
  }

  private place(write: Write, index: number): void {
    const { loop, writes } = this.phase(index);
    const partOf = (value: Value): Value => {
      if (index === this.phaseOf(value)) return this.part(value, index);
      if (this.isOverwritten(value)) return this.part(this.spill(value), index);
      const isWide = this.isSpilledForWhole(value) && widthOf(value) > write.bits;
      return this.part(isWide ? wrap(value, write.bits) : value, index);
    };
    const isComputedHere = this.isSpilledForWhole(write.value) && index === this.phaseOf(write.value);
    if (write.space === 'state' && !write.mask && isComputedHere) this.timely.set(write.value, write);
    const place = add(mul(loop!.counter, bytesWritten(write) / this.segments.count), write.place);
    writes.push({ ...write, place, value: partOf(write.value), mask: write.mask && partOf(write.mask) });
  }

  private isOverwritten(value: Value): boolean {
    if (value.op !== 'read') return false;
    const register = registerOf(value.args[0]);
    const hits = ({ space, place }: Write): boolean =>
      space === 'state' && [registerOf(place), ANY_REGISTER].includes(register);
    return value.detail.space === 'guest' || this.step.writes.some(hits);
  }

  private noteRead({ args: [place], detail: { space } }: Node<'read'>, kind: keyof Readers, phase: number): void {
    if (space !== 'state' || place.min >= SPILLS) return;
    const readers = this.readers.get(registerOf(place)) ?? { inStep: 0, across: 0 };
    readers[kind] = Math.max(readers[kind], phase);
    this.readers.set(registerOf(place), readers);
  }

  /** The first phase in which a value can be read from memory. */
  private storedPhaseOf(value: Value): number {
    if (value.op === 'read' && isContiguous(value)) return this.wholePhaseOf(value.args[0]);
    return this.spillPhaseOf(value) + 1;
  }

  private spillPhaseOf(value: Value): number {
    const isLooped = this.segments.loops(value) && (this.segments.isLong(value) || isLeaf(value));
    return isLooped ? this.phaseOf(value) : nextEven(this.unrolledPhaseOf(value));
  }

  /** The first loop that can compute a value's segments. */
  private phaseOf(value: Value): number {
    let phase = this.firstPhase.get(value);
    if (phase === undefined) {
      const { segments } = this;
      const ofArgument = (arg: Value, index: number): number => {
        if (segments.readsFromMemory(value, index)) return this.storedPhaseOf(arg);
        return arg.lanes === 1 || (value.op === 'lookup' && index === 0) ? this.wholePhaseOf(arg) : this.phaseOf(arg);
      };
      phase = nextOdd(segments.loops(value) ? Math.max(0, ...value.args.map(ofArgument)) : this.storedPhaseOf(value));
      this.firstPhase.set(value, phase);
    }
    return phase;
  }

  /** The first phase that can use a value whole. */
  private wholePhaseOf(value: Value): number {
    let phase = this.firstWholePhase.get(value);
    if (phase === undefined) {
      phase = this.isSpilledForWhole(value) ? this.storedPhaseOf(value) : this.unrolledPhaseOf(value);
      this.firstWholePhase.set(value, phase);
    }
    return phase;
  }

  private unrolledPhaseOf(value: Value): number {
    if (this.segments.summarizes(value)) return this.phaseOf(value.args[0]) + 1;
    return Math.max(0, ...value.args.map((arg) => this.wholePhaseOf(arg)));
  }

  private isSpilledForWhole(value: Value): boolean {
    return !isLeaf(value) && value.op !== 'series' && this.segments.isLong(value) && this.segments.loops(value);
  }

  /** A value as it is, outside any loop. */
  private whole(value: Value): Value {
    let result = this.wholes.get(value);
    if (!result)
      this.wholes.set(value, (result = this.isSpilledForWhole(value) ? this.spill(value) : this.unrolled(value)));
    return result;
  }

  private unrolled(value: Value): Value {
    if (this.segments.summarizes(value)) return this.summary(value);
    const phase = this.unrolledPhaseOf(value);
    for (const arg of value.args) if (arg.op === 'read' && arg.lanes > 1) this.noteRead(arg, 'across', phase);
    const args = value.args.map((arg) => this.whole(arg));
    setOrigin(value.origin);
    return args.every((arg, i) => arg === value.args[i]) ? value : rebuild(value, args);
  }

  /** A reduction or a predicate: each segment leaves its share in memory, and the shares are put together afterwards. */
  private summary(value: Node<'reduce'> | Node<'pack'>): Value {
    const { count } = this.segments;
    const index = this.phaseOf(value.args[0]);
    const part = this.part(value.args[0], index);
    const share = value.op === 'pack' ? pack(part, value.detail.stride) : reduce(value.detail, part);
    const bits = value.op === 'pack' ? 16 : containerOf(widthOf(share));
    const offset = this.allocate((bits / 8) * count);
    const { loop, writes } = this.phase(index);
    writes.push(stateWrite(add(mul(loop!.counter, bits / 8), offset), bits, share, value.origin));
    const { epoch } = this.phase(index + 1);
    if (value.op === 'pack')
      return wrap(read('state', offset, laneType(containerOf(16 * count), false), 1, epoch), 16 * count);
    return reduce(value.detail, read('state', offset, laneType(bits, share.min < 0n), count, epoch, share));
  }

  /** Puts a value in memory, unless its bits are there already, and returns a read of it. */
  private spill(value: Value): Node<'read'> {
    let result = this.spilled.get(value);
    if (result) return result;
    const { place, bits, phase } = this.homeOf(value) ?? this.slotOf(value);
    const type = laneType(bits, value.min < 0n);
    result = read('state', place, type, value.lanes, this.phase(phase + 1).epoch, value) as Node<'read'>;
    this.spilled.set(value, result);
    return result;
  }

  private homeOf(value: Value): Stored | undefined {
    if (!this.isSpilledForWhole(value)) return undefined;
    const bits = Math.max(containerOf(widthOf(value)), this.homes.get(value)?.bits ?? 0);
    const [source, from] = this.homes.has(value) ? [value, bits] : imageOf(value, bits);
    const home = this.homes.get(source);
    return home?.bits === from ? { place: home.place, bits, phase: this.phaseOf(value) } : undefined;
  }

  private slotOf(value: Value): Stored {
    const bits = containerOf(
      value.lanes === 1 ? Math.max(widthOf(value), this.segments.bytes * this.segments.count) : widthOf(value),
    );
    const [source, from] = imageOf(value, bits);
    const phase = this.spillPhaseOf(value);
    const known = this.slots.get(source);
    if (known?.from === from && known.phase === phase) return { ...known, bits };
    const offset = this.allocate((bits / 8) * value.lanes);
    const { loop, writes } = this.phase(phase);
    const place = loop ? add(mul(loop.counter, ((bits / 8) * value.lanes) / loop.count), offset) : offset;
    writes.push(stateWrite(place, bits, loop ? this.part(value, phase) : this.unrolled(value), value.origin));
    const slot = { place: constant(offset), bits, phase, from };
    this.slots.set(source, slot);
    return slot;
  }

  /** Reads some lanes of a value from memory, in a loop. */
  private window(value: Value, first: Value, lanes: number, index: number, bits?: number): Value {
    const source = value.op === 'read' && isContiguous(value) ? value : this.spill(value);
    const type = bits ? laneType(bits, false) : source.detail;
    const place = add(mul(first, type.bits / 8), this.whole(source.args[0]));
    return read(source.detail.space, place, type, lanes, this.phase(index).epoch, bits ? undefined : source);
  }

  /** The current segment of a value, in a given loop. */
  private part(value: Value, index: number): Value {
    if (value.lanes === 1) return this.whole(value);
    const known = (this.parts[index] ??= new Map());
    let result = known.get(value);
    if (!result) known.set(value, (result = this.buildPart(value, index)));
    return result;
  }

  private buildPart(value: Value, index: number): Value {
    const { segments } = this;
    const { counter } = this.phase(index).loop!;
    const lanes = value.lanes / segments.count;
    if (value.op === 'splat') return splat(this.whole(value.args[0]), lanes);
    if (value.op === 'series' && segments.loops(value)) return segments.seriesPart(value, counter);
    if (isLeaf(value) || !segments.loops(value) || this.phaseOf(value) < index) {
      // The segments of anything shorter than a register do not line up with the register's.
      if (value.op === 'read')
        this.noteRead(value, lanes * value.detail.bits === segments.bytes * 8 ? 'inStep' : 'across', index);
      return this.window(value, mul(counter, lanes), lanes, index);
    }
    return this.compute(value, index);
  }

  private compute(value: Value, index: number): Value {
    const { counter, count } = this.phase(index).loop!;
    const [a, b] = value.args;
    if (value.op === 'unpack') {
      const first = mul(counter, this.segments.bytes);
      const bits = shr(this.window(a, shr(first, 4), 1, index, 16), this.segments.bytes < 16 ? wrap(first, 4) : 0);
      return count === value.lanes ? wrap(bits, 1) : unpack(bits, value.lanes / count, value.detail.stride);
    }
    if (value.op === 'permute') return this.permutedPart(value, index);
    if (value.op === 'lookup') {
      const table = a.op === 'read' && isContiguous(a) ? a : this.spill(a);
      if (table === a) this.noteRead(table, 'across', index);
      return rebuild(value, [table === a ? this.whole(a) : table, this.part(b, index)]);
    }
    const args = value.args.map((arg) => this.operand(arg, index));
    setOrigin(value.origin);
    return rebuild(value, args);
  }

  /** Whether a value only picks from something that is in memory anyway, and so is not worth a spill. */
  private isView(value: Value, depth = MAX_VIEW_DEPTH): boolean {
    const [source, other] = value.args;
    const picks = value.op === 'wrap' || value.op === 'cast' || (value.op === 'permute' && !other);
    if (!picks || depth === 0 || this.homeOf(value) || !this.segments.loops(value) || source.lanes === 1) return false;
    if (value.op === 'permute' && !this.segments.isLocal(value)) return false;
    return (
      (isLeaf(source) && !this.isOverwritten(source)) ||
      this.homeOf(source) !== undefined ||
      this.isView(source, depth - 1)
    );
  }

  /** Like `part`, but makes a view again in each loop that uses it. */
  private operand(value: Value, index: number): Value {
    const isRemade = value.lanes > 1 && this.phaseOf(value) < index && this.isView(value);
    return isRemade ? this.compute(value, index) : this.part(value, index);
  }

  private permutedPart(value: Node<'permute'>, index: number): Value {
    const { segments } = this;
    const { counter } = this.phase(index).loop!;
    if (segments.isLocal(value)) {
      const picks = value.detail.slice(0, value.lanes / segments.count).map((from) => sourceOf(value.args, from));
      return assemble(picks.map(([source, lane]) => [this.operand(source, index), lane]));
    }
    for (const source of value.args) if (source.op === 'read') this.noteRead(source, 'across', index);
    return segments.gatherPart(value, counter, (source, first, lanes) => this.window(source, first, lanes, index));
  }
}
