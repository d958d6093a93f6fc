import { ADDRESS_LIMIT } from '../../runtime/address-space.js';
import {
  ARCHITECTURAL_SLOTS_END,
  FFR_NUMBER,
  MAX_VECTOR_LENGTH,
  MIN_VECTOR_LENGTH,
  P_STRIDE,
  PAGE_SIZE,
  Slot,
  Z_STRIDE,
} from '../../runtime/layout.js';
import { PERMISSIONS } from '../../runtime/mappings.js';
import type { Memory } from '../../runtime/memory.js';
import { Stage } from '../engine/core.js';
import type { Engine } from '../engine/engine.js';
import { FPCR_BITS, FPSR_BITS } from '../isa/choices.js';
import { checkRoomFor, restoreRam, type SavedRam, saveRam, WORDS_PER_PAGE } from './saved-ram.js';

export const SNAPSHOT_VERSION = 2;

/**
 * A copy of a `Cpu`'s state and RAM. It can be restored any number of times, into any `Cpu`. It survives
 * `structuredClone`, but not JSON; `encodeSnapshot` gives bytes for a file.
 */
export interface Snapshot {
  /** Absent in version 1, which has no counter, units or place within a block. */
  readonly version?: number;
  readonly vectorLength: number;
  /** @internal */
  readonly registers: readonly Uint8Array[];
  /** @internal */
  readonly ram: readonly SavedRam[];
  /** @internal What the counter registers show. */
  readonly clock?: number;
  /** @internal */
  readonly disabledUnits?: number;
  /** @internal Whether the `block` hooks have been told of the block at `pc`. */
  readonly isInsideBlock?: boolean;
}

export const REGISTER_BYTES = [ARCHITECTURAL_SLOTS_END, (FFR_NUMBER + 1) * P_STRIDE, 32 * Z_STRIDE];

/** The bits that may be set in the slots that are narrower than 64. Generated code relies on that. */
const SLOT_BITS = { nzcv: 15, qc: 1, fpsr: FPSR_BITS, fpcr: FPCR_BITS, dit: 1, monitorSize: 31 };

/** The tag also knows an array from another realm. */
const isArrayOf = (value: unknown, type: string, length: number): boolean =>
  ArrayBuffer.isView(value) &&
  (value as Uint8Array)[Symbol.toStringTag] === type &&
  (value as Uint8Array).length === length;

function problemWithRam(ram: readonly SavedRam[]): string | false {
  let previousEnd = 0n;
  for (const part of ram) {
    const { start, end, permissions, pages } = part ?? {};
    if (typeof start !== 'bigint' || typeof end !== 'bigint') return 'an address of its RAM is not a bigint';
    if (start < previousEnd || end <= start || end > ADDRESS_LIMIT || (start | end) % BigInt(PAGE_SIZE) !== 0n)
      return 'its RAM is not whole pages in order';
    if (!PERMISSIONS.includes(permissions)) return 'its RAM has unknown permissions';
    if (!Array.isArray(pages) || pages.length * PAGE_SIZE !== Number(end - start))
      return 'pages of its RAM are missing';
    if (!pages.every((page) => page === undefined || isArrayOf(page, 'Int32Array', WORDS_PER_PAGE)))
      return 'a page of its RAM is not an Int32Array of one page';
    previousEnd = end;
  }
  return false;
}

function problemWith(snapshot: Snapshot, knowsRam: boolean): string | false {
  const { version, vectorLength, registers, ram, clock, disabledUnits, isInsideBlock } = snapshot;
  const isLength = Number.isInteger(vectorLength) && vectorLength % MIN_VECTOR_LENGTH === 0;
  if (!isLength || vectorLength <= 0 || vectorLength > MAX_VECTOR_LENGTH) return 'it has no valid vector length';
  if (!REGISTER_BYTES.every((length, index) => isArrayOf(registers[index], 'Uint8Array', length)))
    return 'its registers are not Uint8Arrays of the right lengths';
  const slots = new DataView(registers[0].buffer, registers[0].byteOffset, registers[0].length);
  for (const [name, bits] of Object.entries(SLOT_BITS))
    if (slots.getBigUint64(Slot[name as keyof typeof SLOT_BITS], true) & ~BigInt(bits))
      return `its ${name} has impossible bits`;
  const hasRest =
    Number.isSafeInteger(clock) &&
    clock! >= 0 &&
    [0, 1, 2, 3].includes(disabledUnits!) &&
    typeof isInsideBlock === 'boolean';
  if (version !== undefined && !hasRest) return 'part of its state is missing';
  return Array.isArray(ram) ? !knowsRam && problemWithRam(ram) : 'its RAM is missing';
}

export function checkSnapshot(snapshot: Snapshot, knowsRam = false): void {
  if (!Array.isArray(snapshot?.registers)) throw new TypeError('restore takes what snapshot returned');
  const { version } = snapshot;
  if (version !== undefined && version !== SNAPSHOT_VERSION)
    throw new RangeError(
      `the snapshot has version ${String(version)}, and this release knows up to ${SNAPSHOT_VERSION}`,
    );
  const problem = problemWith(snapshot, knowsRam);
  if (problem) throw new TypeError(`the snapshot is damaged: ${problem}. To store one, use encodeSnapshot, not JSON`);
}

export function takeSnapshot({ core, contexts }: Engine, memory: Memory): Snapshot {
  const ram = saveRam(memory);
  const registers = core.registers.architectural.map((part) => new Uint8Array(part));
  if (core.monitor.isBroken) registers[0][Slot.monitorSize] = 0;
  memory.space.setBaseline(ram);
  return {
    version: SNAPSHOT_VERSION,
    vectorLength: core.registers.vectorLength,
    registers,
    ram,
    clock: core.completed + core.clockOffset,
    disabledUnits: contexts.disabledUnits,
    isInsideBlock: core.stage !== Stage.none,
  };
}

export function restoreSnapshot(engine: Engine, memory: Memory, snapshot: Snapshot): void {
  const { core, contexts } = engine;
  const { space } = memory;
  checkSnapshot(snapshot, space.baseline !== undefined && space.baseline === snapshot?.ram);
  engine.checkBetweenInstructions();
  space.arena.checkAttached();
  const { ram, registers, vectorLength, clock, disabledUnits, isInsideBlock } = snapshot;
  checkRoomFor(memory, ram);

  core.monitor.release();
  restoreRam(memory, ram);
  space.setBaseline(ram);
  core.registers.architectural.forEach((part, index) => part.set(registers[index]));
  contexts.setVectorLength(vectorLength);
  contexts.disabledUnits = disabledUnits ?? contexts.disabledUnits;
  if (clock !== undefined) core.clockOffset = clock - core.completed;
  core.stage = isInsideBlock ? Stage.insideBlock : Stage.none;
  core.isDisturbed = true;
  core.monitor.suspend();
}
