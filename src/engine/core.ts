import type { AddressSpace } from '../../runtime/address-space.js';
import { Slot, TlbEntry } from '../../runtime/layout.js';
import { RegisterFile } from '../../runtime/register-file.js';
import { GuestAccess } from '../backends/interpreter/guest-access.js';
import { FEATURE_NAMES } from '../isa/features.js';
import { CodeCache } from './code-cache.js';
import { Compiler } from './compiler.js';
import { newHooks } from './hooks.js';
import { Monitor } from './monitor.js';
import type { Observer } from './observer.js';
import type { EngineName, Settings } from './settings.js';
import type { Cause } from './stop.js';

export const REQUESTED: Cause = { reason: 'requested' };

/** How far the hooks have got with the instruction at `pc`. */
export const Stage = { none: 0, insideBlock: 1, announced: 2 } as const;

const PC = Slot.pc >> 2;

/** What every part of the engine shares: the machine, the compiler and its cache, and the count of instructions. */
export class Core {
  readonly registers: RegisterFile;
  /** The register file as 32-bit words. */
  readonly slots: Int32Array;
  readonly guest: GuestAccess;
  readonly monitor: Monitor;
  readonly compiler: Compiler;
  readonly cache: CodeCache;
  readonly hooks = newHooks();
  readonly engine: EngineName;
  observer: Observer | undefined;
  /** Called before each cold instruction, under an observer that wants that. */
  beforeStep: (() => void) | undefined;

  /** Instructions completed since the start; those of them that hooks ran themselves; those that the evaluator ran. */
  completed = 0;
  nested = 0;
  evaluated = 0;
  /** What the counters show beyond `completed`. */
  clockOffset = 0;
  /** How often hooks have made the current run go on with no instruction completed. */
  detours = 0;
  /** Set by any change after which generated code must not go on from a call of the host. */
  isDisturbed = false;
  /** Set when the host has told generated code to leave. `cause` then says whether the run must end too. */
  hasLeft = false;
  cause: Cause | undefined;
  stopRequested = false;
  /** Whether the words that are running are those of a trace. */
  isInTrace = false;
  /** Whether a device or a memory hook is running, in the middle of an instruction; and whether it has set `pc`. */
  isMidInstruction = false;
  isPcSet = false;

  private readonly wideSlots: BigUint64Array;
  /** The budget that generated code had when `completed` was last brought up to date. */
  private budget = 0;
  /** A `Stage`, which holds only for as long as the count and the program counter are as they were. */
  mark = { stage: 0, count: 0, low: 0, high: 0 };

  constructor(
    readonly settings: Settings,
    readonly space: AddressSpace,
    vectorLength: number,
  ) {
    const tlbs = space.tlbsFor(settings.topByteIgnore);
    const registers = (this.registers = new RegisterFile(space.arena));
    this.slots = registers.views.i32;
    this.wideSlots = registers.views.u64;
    this.guest = new GuestAccess(space, settings.topByteIgnore);
    this.monitor = new Monitor(registers, space, settings.topByteIgnore);
    this.compiler = new Compiler(settings, registers);
    this.cache = new CodeCache(settings.cacheSize);
    this.engine = settings.backend?.name ?? 'interpreter';
    registers.vectorLength = vectorLength;
    registers.setLow(Slot.readTlb, tlbs.read.base);
    registers.setLow(Slot.writeTlb, tlbs.write.base);
    registers.setLow(Slot.tlbMask, (tlbs.read.entries - 1) * TlbEntry.size);
    registers.setLow(Slot.sinkOffset, registers.base + Slot.sink);
    registers.set(Slot.keptBits, settings.topByteIgnore ? 0n : -1n);
    const features = FEATURE_NAMES.reduce((bits, name, bit) => bits + (settings.features[name] ? 2 ** bit : 0), 0);
    registers.set(Slot.features, BigInt(features));
  }

  get pc(): bigint {
    return this.wideSlots[Slot.pc >> 3];
  }

  set pc(address: bigint) {
    this.registers.set(Slot.pc, address);
  }

  /** Like `completed`, but without what hooks have run themselves. */
  get own(): number {
    return this.completed - this.nested;
  }

  get stage(): number {
    const { mark, slots } = this;
    return mark.count === this.own && mark.low === slots[PC] && mark.high === slots[PC + 1] ? mark.stage : Stage.none;
  }

  set stage(stage: number) {
    const { mark, slots } = this;
    mark.stage = stage;
    mark.count = this.own;
    mark.low = slots[PC];
    mark.high = slots[PC + 1];
  }

  /** Raises the stage to a given one. Returns false if it was there already. */
  reach(stage: number): boolean {
    const { mark, slots } = this;
    const count = this.own;
    const low = slots[PC];
    const high = slots[PC + 1];
    if (mark.count === count && mark.low === low && mark.high === high && mark.stage >= stage) return false;
    mark.stage = stage;
    mark.count = count;
    mark.low = low;
    mark.high = high;
    return true;
  }

  advancePc(): void {
    const { slots } = this;
    slots[PC] += 4;
    if (slots[PC] >>> 0 < 4) slots[PC + 1]++;
  }

  /** Must come before generated code is called. */
  grant(budget: number): void {
    this.budget = budget;
    this.isDisturbed = this.hasLeft = false;
    this.cause = undefined;
  }

  /** Counts what has run, given the budget that is left. */
  settle(left: number): void {
    this.completed += this.budget - left;
    this.budget = left;
  }
}
