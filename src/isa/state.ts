/** What a definition may do to the machine. Reads always see the state from before the instruction. */
import type { DataAccess } from '../../runtime/address-space.js';
import { lowBits } from '../../runtime/bits.js';
import { FFR_NUMBER, LANE_WIDTHS, LAST_WRITERS, P, P_STRIDE, Slot, Z, Z_STRIDE } from '../../runtime/layout.js';
import { add, and, mul, or, saturate, select, wrap } from '../ir/arithmetic.js';
import { type Input, splat, toValue } from '../ir/constants.js';
import { condition } from '../ir/flags.js';
import { concat } from '../ir/lanes.js';
import { read, stateWrite } from '../ir/function.js';
import { containerOf, laneType, type LaneType, type LocateDetail, node, type Range, type Value } from '../ir/value.js';
import { recording } from './recording.js';

export function readState(place: Input, type: LaneType, lanes = 1, range?: Range): Value {
  return read('state', place, type, lanes, recording().epoch, range);
}

function writeState(place: Input, bits: number, value: Input): void {
  const { writes, context } = recording();
  writes.push(stateWrite(place, bits, value, context.position));
}

/** A slot that holds an unsigned number of up to `bits` bits. */
export function getSlot(slot: Input, bits = 64): Value {
  return readState(slot, laneType(bits > 32 ? 64 : 32, false), 1, laneType(bits, false));
}

export function setSlot(slot: Input, value: Input, bits = 64): void {
  writeState(slot, bits > 32 ? 64 : 32, wrap(value, bits));
}

export const getFlags = (): Value => getSlot(Slot.nzcv, 4);
export const setFlags = (flags: Input): void => setSlot(Slot.nzcv, flags, 4);
export const conditionHolds = (code: number): Value => condition(code, getFlags());

export const pc = (): Value => recording().pc;

export function branchTo(target: Input, taken: Input = 1): void {
  const current = recording();
  current.next = select(taken, wrap(target, 64), current.next);
}

/** An address without its tag, if the processor ignores the top byte. Bit 55 says whether it has one. */
export function untagged(address: Value): Value {
  return and(address, or(wrap(wrap(address, 56, true), 64), getSlot(Slot.keptBits)));
}

/** The vector length in bits. It fixes the number of lanes in a vector, so it is always known. */
export const vectorLength = (): number => recording().context.vectorLength;

/** The vector length in bytes, as data. */
export function vectorBytes(): Value {
  return readState(Slot.vectorBytes, laneType(32, false), 1, { min: 16n, max: BigInt(Z_STRIDE) });
}

export const placeOfVector = (n: Input): Value => add(mul(n, Z_STRIDE), Z);

function noteLaneWidth(register: Input, esize: number): void {
  const { context, wordValue } = recording();
  if (!context.trackLaneWidths) return;
  writeState(add(register, LANE_WIDTHS), 8, Math.min(esize, 64));
  writeState(add(mul(register, 4), LAST_WRITERS), 32, wordValue);
}

/** Writes lanes to the bottom of a Z register, and zeroes the rest of it. */
export function writeVector(n: Input, esize: number, value: Value, shownAs = esize): void {
  const spare = (128 - esize * value.lanes) / esize;
  const padded = spare > 0 ? concat(value, splat(0, spare)) : value;
  const size = esize * padded.lanes;
  writeState(placeOfVector(n), esize, padded);
  if (size < vectorLength()) writeState(add(placeOfVector(n), size / 8), 64, splat(0, (vectorLength() - size) / 64));
  noteLaneWidth(n, shownAs);
}

const predicateBits = (): number => vectorLength() / 8;
const predicateType = (): LaneType => laneType(Math.max(containerOf(predicateBits()), 32), false);

/** A predicate is a scalar, with one bit for each byte of a vector. */
export function readPredicate(n: Input): Value {
  return readState(add(mul(n, P_STRIDE), P), predicateType(), 1, { min: 0n, max: lowBits(predicateBits()) });
}

export function writePredicate(n: Input, bits: Input, esize = 8): void {
  writeState(add(mul(n, P_STRIDE), P), predicateType().bits, wrap(bits, predicateBits()));
  noteLaneWidth(add(n, 32), esize);
}

export const readFfr = (): Value => readPredicate(FFR_NUMBER);
export const writeFfr = (bits: Input): void => writePredicate(FFR_NUMBER, bits);

/** Saturates, in a way that FPSR.QC and the profiler learn of. */
export function saturateTo(value: Value, type: LaneType): Value {
  recording().clamped.push({ value, type });
  return saturate(value, type.bits, type.signed);
}

export interface AccessOptions {
  /** Lanes that are off are not accessed, and load as zero. */
  readonly mask?: Value;
  /** The bytes that a device sees at once, if that is more than one lane. */
  readonly granule?: number;
  /** Faults unless the address is a multiple of this. */
  readonly alignment?: number;
}

function describe(
  access: DataAccess,
  address: Value,
  bits: number,
  lanes: number,
  options: AccessOptions,
): LocateDetail {
  const { granule = bits / 8, alignment = 1 } = options;
  return { access, granule, count: (bits * lanes) / 8 / granule / address.lanes, alignment };
}

/** Guest memory that has been checked. If any of it would fault, the instruction does nothing at all. */
export class Located {
  private readonly place: Value;
  private readonly mask: Value | undefined;

  /** A vector of addresses has one for each lane. From a scalar address, the lanes follow one another. */
  constructor(
    access: DataAccess,
    address: Value,
    private readonly bits: number,
    private readonly lanes = 1,
    options: AccessOptions = {},
  ) {
    this.mask = options.mask;
    const detail = describe(access, address, bits, lanes, options);
    this.place = node('locate', this.masked(wrap(address, 64)), address.lanes, laneType(64, false), detail);
    const { guards, context } = recording();
    guards.push({ value: this.place, origin: context.position });
  }

  load(signed = false): Value {
    const { bits, lanes } = this;
    const detail = { space: 'guest', bits, signed, epoch: recording().epoch } as const;
    return node('read', this.masked(this.place), lanes, laneType(bits, signed), detail);
  }

  store(value: Input, mask = this.mask): void {
    const { writes, context } = recording();
    const { place, bits, lanes } = this;
    writes.push({ space: 'guest', place, bits, value: splat(toValue(value), lanes), mask, origin: context.position });
  }

  private masked(value: Value): Value[] {
    return this.mask ? [value, this.mask] : [value];
  }
}

export function load(address: Value, type: LaneType, lanes = 1, options?: AccessOptions): Value {
  return new Located('read', address, type.bits, lanes, options).load(type.signed);
}

export function store(address: Value, bits: number, value: Value, options?: AccessOptions): void {
  new Located('write', address, bits, value.lanes, options).store(value);
}

/** For each lane, whether loading it would neither fault nor reach a device. The lanes that pass must then be loaded. */
export function probe(address: Value, bits: number, lanes: number): Value {
  return node('probe', [wrap(address, 64)], lanes, laneType(1, false), describe('read', address, bits, lanes, {}));
}
