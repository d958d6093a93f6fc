/** The log of calls, returns and jumps. Compiled code appends to it, as plain IR, and the tracker reads it afterwards. */
import type { RegisterFile } from '../../../runtime/register-file.js';
import { Slot } from '../../../runtime/layout.js';
import { add, lt, wrap } from '../../ir/arithmetic.js';
import { type Input, toValue } from '../../ir/constants.js';
import { read, readSlot, stateWrite, type Write } from '../../ir/function.js';
import { laneType, node } from '../../ir/value.js';
import type { Recording } from '../../isa/recording.js';
import type { Counters } from '../counters.js';

/** A `veneer` jumps through X16 or X17, which the ABI sets aside for getting from one function to another. */
export const Transfer = { call: 0, return: 1, jump: 2, veneer: 3 } as const;
export const TRANSFER_MASK = 3;

/** The 32-bit fields of an event. `tag` is the low half of the address after the branch, plus its `Transfer`. */
export const Event = { tag: 0, budget: 1, sp: 2, low: 4, high: 5, size: 6 } as const;

const EVENT_BYTES = Event.size * 4;
/** The log's length in events, and its length among the counters if the buffer has no room to spare. */
const [CAPACITY, LEAST_CAPACITY] = [16_384, 512];

export const isDirect = (word: number): boolean => (word & 0x7c000000) === 0x14000000;

/** Absent for a conditional branch, and for what is no branch. */
export function transferOf(word: number): number | undefined {
  if (isDirect(word)) return word >>> 31 ? Transfer.call : Transfer.jump;
  if (word >>> 25 !== 0x6b) return undefined;
  const [opc, n] = [(word >>> 21) & 7, (word >>> 5) & 31];
  if (opc === 1) return Transfer.call;
  if (opc === 2 || n === 30) return Transfer.return;
  return n === 16 || n === 17 ? Transfer.veneer : Transfer.jump;
}

export class CallLog {
  readonly capacity: number;
  /** The buffer offset of the first event. */
  readonly start: number;
  /** The slot that holds the buffer offset of the next. */
  private readonly cursor: number;

  constructor(
    private readonly registers: RegisterFile,
    counters: Counters,
    holder: object,
  ) {
    const spare = registers.arena.allocateSpare(CAPACITY * EVENT_BYTES, holder);
    this.capacity = spare === undefined ? LEAST_CAPACITY : CAPACITY;
    this.start = spare ?? registers.base + counters.allocate(LEAST_CAPACITY * EVENT_BYTES)!;
    this.cursor = counters.allocate(8)!;
    registers.setLow(this.cursor, this.start);
  }

  /** Empties the log, and returns the buffer offset at which its events end. */
  take(): number {
    const end = this.registers.getLow(this.cursor);
    this.registers.setLow(this.cursor, this.start);
    return end;
  }

  /** The writes by which the branch that ends a block logs itself. A guard leaves it to the cold tier if the log is full. */
  append(transfer: number, recording: Recording): Write[] {
    const { epoch, pc, next, context } = recording;
    const { position } = context;
    const at = read('state', this.cursor, laneType(32, false), 1, epoch, laneType(31, false));
    const put = (field: number, bits: number, value: Input): Write => ({
      space: 'guest',
      place: add(at, field * 4),
      bits,
      value: toValue(value),
      mask: undefined,
      origin: position,
    });
    // Where a form's function is given a word, a region is given its budget, which it counts down after each block.
    const budget = node('word', [], 1, laneType(30, false), undefined);
    recording.guards.push({ value: lt(at, this.start + this.capacity * EVENT_BYTES), origin: position });
    return [
      put(Event.tag, 32, wrap(add(pc, 4 + transfer), 32)),
      put(Event.budget, 32, add(budget, -(position + 1))),
      put(Event.sp, 32, readSlot(Slot.sp, epoch)),
      put(Event.low, 64, next),
      stateWrite(this.cursor, 32, add(at, EVENT_BYTES), position),
    ];
  }
}
