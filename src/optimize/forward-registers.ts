/**
 * Joins a block's instructions into as few steps as it can. A register that is read after it was written gives the
 * value itself, and of several writes to it only the last is made; that also removes dead flags and repeated zeroing.
 *
 * A failed guard abandons its whole step, so guards move up to the first step of a group, above every store.
 * Only when one cannot are the registers written back, and a new group begun.
 */
import { REGISTERS_END, Z, Z_STRIDE } from '../../runtime/layout.js';
import { cast, concat, slice } from '../ir/lanes.js';
import {
  type IrBlock,
  bytesWritten,
  type Exit,
  type Guard,
  marksOfStep,
  newEpoch,
  readAt,
  RETURN,
  rootsOfStep,
  type Step,
  valuesUnder,
  withSteps,
  type Write,
} from '../ir/function.js';
import { mapBlocks, mapExit, mapWrite, type Rewriter, rewriter } from '../ir/rewrite.js';
import { isConstant, Mark, type Node, type Value } from '../ir/value.js';
import type { Pass } from './pass.js';

/** Bounds the recursion of everything that walks values. */
const MAX_DEPTH = 160;

interface OpenStep extends Step {
  readonly guards: Guard[];
  readonly writes: Write[];
}

/** Only a form's function has places that are not constants. */
const offsetOf = (place: Value): number => place.detail as number;
const isVector = (offset: number): boolean => offset >= Z && offset < REGISTERS_END;
const registerAt = (offset: number): number => (isVector(offset) ? offset - ((offset - Z) % Z_STRIDE) : offset);
const isGuestRead = (value: Value): value is Node<'read'> => value.op === 'read' && value.detail.space === 'guest';

/** Whether a value may go through a lane loop, when vectors are long. */
function isScalable(value: Value): boolean {
  if (value.lanes === 1 || isConstant(value)) return false;
  return value.lanes > 16 || value.op === 'unpack' || (value.op === 'read' && value.detail.bits * value.lanes > 128);
}

/** The part of a vector register that a read wants, from the writes that make up the register. */
function lanesFrom(writes: readonly Write[], { args, lanes, detail: { bits, signed } }: Node<'read'>): Value {
  const parts: Value[] = [];
  for (let i = 0; i < writes.length; i++) {
    const write = writes[i];
    const first = ((offsetOf(write.place) - offsetOf(args[0])) * 8) / bits;
    const from = Math.max(first, 0);
    const to = Math.min(first + (bytesWritten(write) * 8) / bits, lanes);
    if (from < to) parts.push(slice(cast(write.value, write.bits, bits, signed), from - first, to - from));
  }
  return concat(...parts);
}

class Forwarder {
  readonly steps: OpenStep[] = [];
  /** The step that holds the group's guards. */
  private head: OpenStep;
  private tail!: OpenStep;
  private rewrite = this.rewriter();
  /** The last writes to each register: one, or a vector's low part and then the zeros above it. */
  private readonly known = new Map<number, Write[]>();
  private readonly unwritten = new Set<number>();
  private readonly reads = new Map<number, Value>();
  /** Whether each value needs a load that follows one of the group's stores. */
  private readonly lateness = new Map<Value, boolean>();
  /** Lane loops read memory again, so a step with scalable vectors shares no values with other steps. */
  private hasScalable = false;
  private sharesValues = false;
  private isDeep = false;

  constructor(private readonly hasLongVectors: boolean) {
    this.head = this.open(0);
  }

  /** Adds an instruction. The last one of a block also has the block's exit, which reads what it reads. */
  append(step: Step, exit: Exit): Exit {
    const { guards, writes, position } = step;
    const marks = marksOfStep(step);
    const isLong = this.hasLongVectors && (marks & Mark.vector) !== 0 && isScalableStep(step);
    if (this.isDeep || (isLong && this.sharesValues)) this.beginGroup(position, isLong);
    if (this.tail.writes.length > 0 && marks & Mark.guestRead) {
      if (this.hasScalable || isLong) this.beginGroup(position, isLong);
      else this.open(position);
    }
    for (let i = 0; i < guards.length; i++) {
      if (!this.cannotMoveUp(this.rewrite(guards[i].value))) continue;
      this.beginGroup(position, isLong);
      break;
    }
    this.hasScalable ||= isLong;

    const { rewrite } = this;
    for (let i = 0; i < guards.length; i++)
      this.head.guards.push({ value: rewrite(guards[i].value), origin: guards[i].origin });
    const mapped = mapExit(exit, rewrite);
    const mappedWrites = writes.map((write) => mapWrite(write, rewrite));
    for (let i = 0; i < writes.length; i++) this.write(mappedWrites[i]);
    return mapped;
  }

  writeBack(): void {
    this.unwritten.forEach((register) => this.tail.writes.push(...this.known.get(register)!));
    this.unwritten.clear();
  }

  private open(position: number): OpenStep {
    this.sharesValues = this.steps.length > 0;
    this.tail = {
      epoch: newEpoch(),
      position,
      guards: [],
      writes: [],
      loop: undefined,
      once: undefined,
      call: undefined,
    };
    this.steps.push(this.tail);
    return this.tail;
  }

  private beginGroup(position: number, isLong: boolean): void {
    this.writeBack();
    this.head = this.open(position);
    if (isLong || this.hasScalable || this.isDeep) {
      this.known.clear();
      this.reads.clear();
      this.sharesValues = false;
    }
    this.hasScalable = this.isDeep = false;
    this.lateness.clear();
    this.rewrite = this.rewriter();
  }

  private write(write: Write): void {
    this.isDeep ||= write.value.depth > MAX_DEPTH;
    if (write.space === 'guest') return void this.tail.writes.push(write);
    const offset = offsetOf(write.place);
    const register = registerAt(offset);
    this.known.set(register, offset === register ? [write] : [...this.known.get(register)!, write]);
    this.unwritten.add(register);
  }

  private rewriter(): Rewriter {
    // Something else may fold to a read that has been forwarded already, and that must keep its step.
    return rewriter((value, original) => original.op === 'read' && this.resolve(value as Node<'read'>), Mark.read);
  }

  private resolve(read: Node<'read'>): Value {
    if (read.detail.space === 'guest') return readAt(read, this.tail.epoch);
    const offset = offsetOf(read.args[0]);
    const writes = this.known.get(registerAt(offset));
    if (writes) return isVector(offset) ? lanesFrom(writes, read) : writes[0].value;
    const key = ((offset * 512 + read.lanes) * 64 + read.detail.bits / 8) * 2 + (read.detail.signed ? 1 : 0);
    let first = this.reads.get(key);
    if (!first) this.reads.set(key, (first = readAt(read, this.head.epoch)));
    return first;
  }

  /** Whether a guard needs a load that follows one of the group's stores, or is on an address that may need a lane loop. */
  private cannotMoveUp(guard: Value): boolean {
    const isAccess = guard.op === 'locate' || guard.op === 'probe';
    const needsLoop = this.hasScalable && isAccess && guard.args[0].marks & Mark.vector;
    return !!needsLoop || (this.tail !== this.head && this.isLate(guard));
  }

  private isLate(value: Value): boolean {
    if ((value.marks & Mark.guestRead) === 0) return false;
    let late = this.lateness.get(value);
    if (late === undefined) {
      late = (isGuestRead(value) && value.detail.epoch > this.head.epoch) || value.args.some((arg) => this.isLate(arg));
      this.lateness.set(value, late);
    }
    return late;
  }
}

const isScalableWrite = ({ value, bits }: Write): boolean =>
  value.lanes > 1 && value.lanes * bits > 128 && value.min !== value.max;

const isScalableStep = (step: Step): boolean =>
  step.writes.some(isScalableWrite) || valuesUnder(rootsOfStep(step), new Set(), Mark.vector).some(isScalable);

function forwardBlock(block: IrBlock, vectorLength: number): IrBlock {
  const forwarder = new Forwarder(vectorLength > 128);
  for (let i = 0; i < block.steps.length - 1; i++) forwarder.append(block.steps[i], RETURN);
  const exit = forwarder.append(block.steps.at(-1)!, block.exit);
  forwarder.writeBack();
  return withSteps(block, forwarder.steps, exit);
}

export const forwardRegisters: Pass = (fn, { vectorLength }) =>
  fn.kind === 'form' ? fn : mapBlocks(fn, (block) => forwardBlock(block, vectorLength));
