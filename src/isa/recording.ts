/** Collects what an instruction's definition does, as one step of IR. */
import { Slot } from '../../runtime/layout.js';
import { add, or, overflows, wrap } from '../ir/arithmetic.js';
import { constant } from '../ir/constants.js';
import { any } from '../ir/lanes.js';
import { type Guard, newEpoch, read, readSlot, stateWrite, type Step, type Write } from '../ir/function.js';
import { equals, laneType, type LaneType, node, setOrigin, type Value } from '../ir/value.js';
import { Unit } from './features.js';
import type { Form } from './form.js';

export interface Context {
  readonly vectorLength: number;
  /** The instruction's position in its block. */
  readonly position: number;
  /** Where it is, if that is known. Otherwise it reads the program counter. */
  readonly address?: bigint;
  /** Leaves operand fields to be read from the word at run time, so that the result serves the whole form. */
  readonly shared?: boolean;
  /** Notes the lane width of each vector and predicate write in the register file. */
  readonly trackLaneWidths?: boolean;
}

export class Recording {
  readonly epoch = newEpoch();
  readonly guards: Guard[] = [];
  readonly writes: Write[] = [];
  /** The word, as a run-time value if the result is shared. */
  readonly wordValue: Value;
  readonly pc: Value;
  /** The address of the instruction that follows in execution. */
  next: Value;
  /** The operand bits whose values the result depends on, although it is shared. */
  pinned = 0;
  /** The lanes that a governing predicate leaves active. */
  active: Value | undefined;
  readonly clamped: { value: Value; type: LaneType }[] = [];

  constructor(
    readonly word: number,
    readonly unit: Unit,
    readonly context: Context,
  ) {
    this.wordValue = context.shared ? node('word', [], 1, laneType(32, false), undefined) : constant(word);
    this.pc = context.address === undefined ? readSlot(Slot.pc, this.epoch) : constant(context.address);
    this.next = wrap(add(this.pc, 4), 64);
  }

  /** Whether each lane saturated, for an instruction that can saturate. */
  get saturated(): Value | undefined {
    const lanes = this.clamped.map(({ value, type }) => overflows(value, type.bits, type.signed));
    return lanes.length > 0 ? lanes.reduce(or) : undefined;
  }

  /** The step, with any further writes that the caller wants in it. */
  step(...more: Write[]): Step {
    const { epoch, guards, writes, context } = this;
    return { epoch, position: context.position, guards, writes: [...writes, ...more] };
  }
}

let current: Recording | undefined;

/** The recording that a definition is running in. Operands reach it through here, which keeps definitions short. */
export function recording(): Recording {
  if (!current) throw new Error('an operand was read or written outside the meaning of an instruction');
  return current;
}

export function record(form: Form, word: number, context: Context): Recording {
  setOrigin(context.position);
  const result = (current = new Recording(word, form.unit, context));
  try {
    form.run();
  } finally {
    current = undefined;
  }
  // AdvSIMD instructions report saturation in FPSR.QC. SVE instructions do not.
  const saturated = form.unit === Unit.simd ? result.saturated : undefined;
  if (saturated && !equals(saturated, 0n)) {
    const qc = or(read('state', Slot.qc, laneType(32, false), 1, result.epoch, laneType(1, false)), any(saturated));
    result.writes.push(stateWrite(Slot.qc, 32, qc, context.position));
  }
  return result;
}
