import type { AddressSpace } from '../../runtime/address-space.js';
import { Slot } from '../../runtime/layout.js';
import { offsetIn } from '../../runtime/mappings.js';
import { RegisterFile } from '../../runtime/register-file.js';
import { type Fault, GuestAccess } from '../backends/interpreter/guest-access.js';
import { FEATURE_NAMES, Unit } from '../isa/features.js';
import { settlingFunction } from '../optimize/defer-flags.js';
import type { Profiler } from '../profile/profiler.js';
import { CodeCache } from './code-cache.js';
import { Compiler } from './compiler.js';
import { Hooks } from './hooks.js';
import type { EngineName, Settings } from '../cpu/options.js';
import type { Frontend } from './programs.js';
import { type Routine, Routines } from './routines.js';
import type { Cause, Stop } from './stop.js';

export const REQUESTED: Cause = { reason: 'requested' };

/** What the two runners share: the machine, the caches, and the slow path for a single instruction. */
export class Core {
  readonly registers: RegisterFile;
  readonly guest: GuestAccess;
  readonly compiler: Compiler;
  readonly cache: CodeCache;
  readonly hooks = new Hooks();
  readonly engine: EngineName;
  profiler: Profiler | undefined;
  /** The routines for the current vector length. */
  routines!: Routines;

  /** Instructions completed since the start, and how many of them took the slow path. */
  completed = 0;
  interpreted = 0;
  completedInHooks = 0;
  /** The bits of `Unit` that trap. */
  disabledUnits = 0;
  stopRequested = false;
  /** Counts the changes after which a runner must look again at what it has decoded. */
  generation = 0;
  /** Whether a device or a memory hook is running, in the middle of an instruction. */
  isMidInstruction = false;

  private readonly routinesByLength = new Map<number, Routines>();
  private settle: ((unused: number) => number) | undefined;

  constructor(
    readonly settings: Settings,
    readonly space: AddressSpace,
    vectorLength: number,
  ) {
    this.registers = new RegisterFile(space.arena);
    this.guest = new GuestAccess(space);
    this.compiler = new Compiler(settings, this.registers);
    this.registers.setLow(Slot.readTlb, space.tlbs.read.base);
    this.registers.setLow(Slot.writeTlb, space.tlbs.write.base);
    this.registers.setLow(Slot.tlbMask, space.tlbs.read.entries - 1);
    this.registers.setLow(Slot.sinkOffset, this.registers.base + Slot.sink);
    this.registers.set(Slot.keptBits, -1n);
    FEATURE_NAMES.forEach((name, bit) => {
      this.registers.set(
        Slot.features,
        this.registers.get(Slot.features) | (BigInt(settings.features[name]) << BigInt(bit)),
      );
    });
    this.cache = new CodeCache(settings.cacheSize);
    this.engine = settings.backend?.name ?? 'interpreter';
    this.setVectorLength(vectorLength);
  }

  get pc(): bigint {
    return this.registers.get(Slot.pc);
  }

  set pc(address: bigint) {
    this.registers.set(Slot.pc, address);
  }

  /** Like `completed`, but without what hooks have run themselves. */
  get completedHere(): number {
    return this.completed - this.completedInHooks;
  }

  frontend(instrument?: Frontend['instrument']): Frontend {
    return { vectorLength: this.registers.vectorLength, trackLaneWidths: this.settings.trackLaneWidths, instrument };
  }

  setVectorLength(bits: number): void {
    this.registers.vectorLength = bits;
    if (!this.routinesByLength.has(bits))
      this.routinesByLength.set(bits, new Routines(this, this.frontend(this.profiler?.instrumentForm)));
    this.routines = this.routinesByLength.get(bits)!;
    this.generation++;
  }

  /** Code with counters and code without are never mixed, so this drops all of it. */
  setProfiler(profiler: Profiler | undefined): void {
    this.cache.clear();
    this.profiler = profiler;
    this.routinesByLength.clear();
    this.setVectorLength(this.registers.vectorLength);
  }

  /** Must follow a trace or a region, before anything but another of them looks at NZCV. */
  settleFlags(): void {
    if (this.registers.getLow(Slot.flagsKind) === 0) return;
    this.settle ??= this.compiler.compile({
      name: 'a64_settle_flags',
      vectorLength: 128,
      build: settlingFunction,
      sources: [],
    }).run;
    this.settle(0);
  }

  stopWith(cause: Cause, completedBefore: number): Stop {
    const { reason, ...details } = cause;
    return { reason, pc: this.pc, instructions: this.completed - completedBefore, ...details };
  }

  /** Runs one instruction, by its shared function if it can. */
  step(routine: Routine, word: number): Cause | undefined {
    if ((routine.unit & this.disabledUnits) !== 0 || routine.run(word) !== 0) return this.stepSlowly(routine, word);
    this.completed++;
    return undefined;
  }

  /** Runs one instruction that generated code has declined. Returns why the run must end, if it must. */
  stepSlowly(routine: Routine, word: number): Cause | undefined {
    const { refusal, instruction } = routine;
    const trapping = routine.unit & this.disabledUnits;
    if (trapping) return { reason: 'trapped', word, unit: trapping === Unit.simd ? 'simd' : 'sve' };
    if (refusal)
      return refusal.reason === 'unsupported' && this.offerToHost(word) ? this.complete() : { ...refusal, word };

    const { event, immediate } = instruction!.form;
    if (event === 'breakpoint' || event === 'undefined') return { reason: event, word, immediate: immediate!(word) };
    if (event === 'clock') this.registers.set(Slot.clock, BigInt(this.completed));
    const address = event && this.pc;
    const fault = this.interpret(routine, word);
    if (fault) return { reason: 'fault', word, ...fault };
    if (event !== 'svc') return this.complete();

    this.complete();
    // Returning from an exception clears the exclusive monitor.
    this.registers.setLow(Slot.monitorSize, 0);
    const number = immediate!(word);
    if (!this.hooks.fire('svc', address!, 4, number)) return { reason: 'svc', word, immediate: number };
    return this.stopRequested ? REQUESTED : undefined;
  }

  private interpret(routine: Routine, word: number): Fault | undefined {
    const { routines, guest } = this;
    this.isMidInstruction = true;
    try {
      const fault = routine.interpret(word, this);
      if (routine.accessesMemory && !fault && this.settings.backend) {
        const mapping = this.space.mappings.at(guest.lastAddress!);
        this.registers.setLow(Slot.lastAccess, mapping && !mapping.device ? offsetIn(mapping, guest.lastAddress!) : 0);
      }
      return fault;
    } finally {
      this.isMidInstruction = false;
      routines.warm(routine);
    }
  }

  private offerToHost(word: number): boolean {
    const address = this.pc;
    if (!this.hooks.fire('unsupported', address, 4, word, address)) return false;
    if (this.pc === address) this.pc = address + 4n;
    return true;
  }

  private complete(): Cause | undefined {
    this.completed++;
    this.interpreted++;
    return this.stopRequested ? REQUESTED : undefined;
  }
}
