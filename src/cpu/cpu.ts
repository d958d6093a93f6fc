import { ADDRESS_LIMIT } from '../../runtime/address-space.js';
import { FFR_NUMBER, LANE_WIDTHS, LAST_WRITERS, MIN_VECTOR_LENGTH, Slot } from '../../runtime/layout.js';
import { type Address, type Memory, toRange, toUnsigned } from '../../runtime/memory.js';
import type { VectorViews } from '../../runtime/register-file.js';
import { FPCR_BITS, FPSR_BITS, QC_BIT } from '../isa/choices.js';
import type { Profile, ProfileOptions } from '../profile/profile.js';
import { Profiler } from '../profile/profiler.js';
import { type Block, TranslatedBlock } from './block.js';
import { checkIndex, toRegisterValue, toWords } from './checks.js';
import type { CacheStats } from '../engine/code-cache.js';
import { Core } from '../engine/core.js';
import { StopError } from './describe-stop.js';
import { HOOK_EVENTS, type HookEvent, type HookHandlers } from '../engine/hooks.js';
import { LIMITS } from '../engine/limits.js';
import { MonitorWatch } from '../engine/monitor.js';
import {
  checkCount,
  checkKeys,
  checkVectorLength,
  type CpuOptions,
  type EngineName,
  resolveOptions,
} from './options.js';
import { ProgramRunner } from '../engine/program-runner.js';
import { restoreRam, saveRam, type Snapshot } from './snapshot.js';
import type { Cause, Stop } from '../engine/stop.js';
import { TraceRunner } from '../engine/trace-runner.js';

export interface RunOptions {
  maxInstructions?: number;
  /** Stops before the instruction at this address, or at any of these. */
  until?: Address | readonly Address[];
}

export interface Stats {
  /** Instructions completed by each engine. */
  readonly instructions: Readonly<Record<EngineName, number>>;
  readonly cache: CacheStats;
  /** Milliseconds spent generating code. */
  readonly translationTime: number;
}

/** Where `call` makes functions return to. It is the last word of the address space. */
export const RETURN_ADDRESS = 0xffff_ffff_ffff_fffcn;

const END: Cause = { reason: 'end' };
const ARGUMENT_REGISTERS = 8;
const UNIT_BITS = { simd: 1, sve: 2 } as const;

/** One AArch64 processor at EL0. */
export class Cpu {
  readonly memory: Memory;
  /** X0 to X30, live. */
  readonly x: BigUint64Array;
  /** An instruction whose unit is not enabled stops as `trapped`. SVE needs both. */
  readonly enabled = { simd: true, sve: true };

  readonly #core: Core;
  readonly #traces: TraceRunner;
  readonly #programs: ProgramRunner;
  readonly #monitor: MonitorWatch;

  constructor(options: CpuOptions = {}) {
    const { settings, memory, vectorLength } = resolveOptions(options);
    const core = (this.#core = new Core(settings, memory.space, vectorLength));
    this.memory = memory;
    this.x = core.registers.views.u64.subarray(0, 31);
    this.#traces = new TraceRunner(core);
    this.#programs = new ProgramRunner(core);
    this.#monitor = new MonitorWatch(core);
    for (const [unit, bit] of Object.entries(UNIT_BITS)) {
      const set = (enabled: boolean): void =>
        void (core.disabledUnits = enabled ? core.disabledUnits & ~bit : core.disabledUnits | bit);
      Object.defineProperty(this.enabled, unit, { get: () => (core.disabledUnits & bit) === 0, set });
    }
  }

  get sp(): bigint {
    return this.#core.registers.get(Slot.sp);
  }

  set sp(value: Address) {
    this.#core.registers.set(Slot.sp, toRegisterValue(value, 'sp'));
  }

  get pc(): bigint {
    return this.#core.pc;
  }

  set pc(value: Address) {
    this.#core.pc = toRegisterValue(value, 'pc');
  }

  /** The flags, with N as the highest of four bits. */
  get nzcv(): number {
    return this.#core.registers.getLow(Slot.nzcv);
  }

  set nzcv(value: number) {
    this.#core.registers.setLow(Slot.nzcv, checkIndex(value, 16, 'nzcv'));
  }

  get fpsr(): number {
    return (this.#core.registers.getLow(Slot.fpsr) | (Number(this.qc) << QC_BIT)) >>> 0;
  }

  set fpsr(value: number) {
    this.#core.registers.setLow(Slot.fpsr, checkIndex(value, 2 ** 32, 'fpsr') & FPSR_BITS);
    this.qc = ((value >>> QC_BIT) & 1) === 1;
  }

  /** FPSR.QC: whether an AdvSIMD instruction has saturated. */
  get qc(): boolean {
    return this.#core.registers.getLow(Slot.qc) !== 0;
  }

  set qc(value: boolean) {
    this.#core.registers.setLow(Slot.qc, value ? 1 : 0);
  }

  get fpcr(): number {
    return this.#core.registers.getLow(Slot.fpcr);
  }

  set fpcr(value: number) {
    this.#core.registers.setLow(Slot.fpcr, checkIndex(value, 2 ** 32, 'fpcr') & FPCR_BITS);
  }

  /** TPIDR_EL0, the thread pointer. */
  get tpidr(): bigint {
    return this.#core.registers.get(Slot.tpidr);
  }

  set tpidr(value: Address) {
    this.#core.registers.set(Slot.tpidr, toRegisterValue(value, 'tpidr'));
  }

  /** TPIDRRO_EL0, which the guest can only read. */
  get tpidrro(): bigint {
    return this.#core.registers.get(Slot.tpidrro);
  }

  set tpidrro(value: Address) {
    this.#core.registers.set(Slot.tpidrro, toRegisterValue(value, 'tpidrro'));
  }

  z(n: number): VectorViews {
    return this.#core.registers.vector(checkIndex(n, 32, 'a Z register number'), this.vectorLength);
  }

  v(n: number): VectorViews {
    return this.#core.registers.vector(checkIndex(n, 32, 'a V register number'), MIN_VECTOR_LENGTH);
  }

  /** One bit for each byte of a vector, as `str p` stores it. */
  p(n: number): Uint8Array {
    return this.#core.registers.predicate(checkIndex(n, 16, 'a P register number'));
  }

  get ffr(): Uint8Array {
    return this.#core.registers.predicate(FFR_NUMBER);
  }

  /** Bits beyond a new length are lost. Take views again afterwards. */
  get vectorLength(): number {
    return this.#core.registers.vectorLength;
  }

  set vectorLength(bits: number) {
    this.#checkBetweenInstructions();
    this.#core.setVectorLength(checkVectorLength(bits));
  }

  /** The engine in use, which `auto` has chosen. */
  get engine(): EngineName {
    return this.#core.engine;
  }

  get stats(): Stats {
    const { completed, interpreted, engine, cache, compiler } = this.#core;
    const instructions = { js: 0, wasm: 0, [engine]: completed - interpreted, interpreter: interpreted };
    return { instructions, cache: cache.stats, translationTime: compiler.milliseconds };
  }

  /** Runs a trace: every word once, in order. A branch moves `pc`, but the next word is always the next in the trace. */
  execute(words: Uint32Array | readonly number[]): Stop {
    const trace = toWords(words);
    return this.#perform(() => this.#traces.execute(trace));
  }

  /** Compiles a trace now. */
  translate(words: Uint32Array | readonly number[]): Block {
    if (words?.length > LIMITS.translatedWords) {
      throw new RangeError(`a block has at most ${LIMITS.translatedWords} words; run a longer trace with execute`);
    }
    return new TranslatedBlock(this.#core, this.#traces, toWords(words).slice(), (action) => this.#perform(action));
  }

  /** Fetches from memory at `pc`, and follows branches. */
  run(options: RunOptions = {}): Stop {
    checkKeys(options, ['maxInstructions', 'until'], 'option');
    const limit = checkCount(options.maxInstructions ?? Infinity, 'maxInstructions');
    const until = [options.until ?? []].flat().map((address) => toUnsigned(address, 'until'));
    return this.#perform(() => {
      const programs = this.#programs;
      // A hook may run the processor itself, and the outer run must then find its own stop addresses again.
      const outer = this.#depth > 1 ? programs.stopAddresses : undefined;
      programs.stopAddresses = until;
      try {
        return programs.run(limit);
      } finally {
        if (outer) programs.stopAddresses = outer;
      }
    });
  }

  step(): Stop {
    return this.run({ maxInstructions: 1 });
  }

  /** Calls a function with integer arguments, on the stack at `sp`, and returns X0. Throws a `StopError` if it does not return. */
  call(address: Address, ...args: Address[]): bigint {
    this.#checkBetweenInstructions();
    const entry = toUnsigned(address, "the function's address");
    const values = BigUint64Array.from(args, (arg) => toRegisterValue(arg, 'an argument'));
    const { sp, pc } = this;
    const link = this.x[30];
    const stacked = values.subarray(ARGUMENT_REGISTERS);
    if (stacked.length > 0) {
      const bottom = (sp - BigInt(stacked.byteLength)) & -16n;
      this.memory.write(bottom, stacked);
      this.sp = bottom;
    }
    this.x.set(values.subarray(0, ARGUMENT_REGISTERS));
    this.x[30] = RETURN_ADDRESS;
    this.pc = entry;
    const stop = this.run({ until: RETURN_ADDRESS });
    if (stop.reason !== 'until') throw new StopError(stop);
    [this.sp, this.pc, this.x[30]] = [sp, pc, link];
    return this.x[0];
  }

  /** From a hook or a device, ends the run at the next instruction boundary. */
  stop(): void {
    this.#core.stopRequested = true;
  }

  /** Adds a hook, for the addresses from `from` up to but not including `to`. Returns a function that removes it. */
  on<Event extends HookEvent>(
    event: Event,
    handler: HookHandlers[Event],
    within: { from?: Address; to?: Address } = {},
  ): () => void {
    if (!HOOK_EVENTS.includes(event))
      throw new TypeError(`unknown event '${event}'; the choices are ${HOOK_EVENTS.join(', ')}`);
    if (typeof handler !== 'function') throw new TypeError('the handler must be a function');
    checkKeys(within, ['from', 'to'], 'option');
    const range = { start: toUnsigned(within.from ?? 0, 'from'), end: toUnsigned(within.to ?? ADDRESS_LIMIT, 'to') };
    const { hooks, space, guest } = this.#core;
    const removeHook = hooks.add(event, handler, range);
    let undo = (): void => {};
    if (event === 'read' || event === 'write') {
      guest.observer = (access, address, size, value) => hooks.fire(access, address, size, address, size, value);
      undo = space.watch(event, range);
    } else if (event === 'instruction' || event === 'block') {
      undo = () => this.#programs.refetch({ start: range.start & -4096n, end: range.end });
      undo();
    }
    return () => {
      removeHook();
      undo();
    };
  }

  /** Drops the translations of code that was changed through a raw view. */
  invalidate(address: Address, length: Address): void {
    this.#core.space.changed(toRange(address, length));
  }

  snapshot(): Snapshot {
    const { registers } = this.#core;
    return {
      vectorLength: this.vectorLength,
      registers: registers.architectural.map((part) => part.slice()),
      ram: saveRam(this.memory),
    };
  }

  /** Devices and hooks stay as they are. */
  restore(snapshot: Snapshot): void {
    if (!Array.isArray(snapshot?.registers)) throw new TypeError('restore takes what snapshot returned');
    this.#checkBetweenInstructions();
    restoreRam(this.memory, snapshot.ram);
    this.vectorLength = snapshot.vectorLength;
    this.#core.registers.architectural.forEach((part, index) => part.set(snapshot.registers[index]));
    this.#monitor.afterRun();
  }

  /** Starts counting, or starts again. */
  startProfile(options: ProfileOptions = {}): void {
    checkKeys(options, ['lanes', 'symbols'], 'option');
    this.#checkBetweenRuns();
    this.#setProfiler(new Profiler(this.#core, options));
  }

  stopProfile(): Profile {
    this.#checkBetweenRuns();
    const { profiler } = this.#core;
    if (!profiler) throw new Error('no profile has been started');
    const statsAtEnd = this.#core.cache.stats;
    this.#setProfiler(undefined);
    return profiler.finish(statsAtEnd);
  }

  /** @internal How many instructions it has completed in all. */
  get instructions(): number {
    return this.#core.completed;
  }

  /** @internal The lane width that each Z register, and then each P register, was last written with; or 0. */
  get laneWidths(): Uint8Array {
    return this.#core.registers.views.u8.subarray(LANE_WIDTHS, LANE_WIDTHS + 48);
  }

  /** @internal The word that last wrote each Z register, and then each P register; or 0. */
  get lastWriters(): Uint32Array {
    return this.#core.registers.views.u32.subarray(LAST_WRITERS / 4, LAST_WRITERS / 4 + 48);
  }

  /** How many runs are under way. */
  #depth = 0;

  #setProfiler(profiler: Profiler | undefined): void {
    this.#core.setProfiler(profiler);
    this.#programs.dropAll();
  }

  #checkBetweenInstructions(): void {
    if (this.#core.isMidInstruction)
      throw new Error('a device or a memory hook cannot do that, because an instruction is under way');
  }

  #checkBetweenRuns(): void {
    if (this.#depth > 0) throw new Error('a profile starts and stops between runs, not in a hook');
  }

  #perform(action: () => Cause | undefined): Stop {
    const core = this.#core;
    this.#checkBetweenInstructions();
    core.space.arena.checkAttached();
    const { completed, completedInHooks, stopRequested } = core;
    core.stopRequested = false;
    this.#monitor.beforeRun();
    core.profiler?.resume();
    this.#depth++;
    try {
      return core.stopWith(action() ?? END, completed);
    } finally {
      if (--this.#depth > 0) core.completedInHooks = completedInHooks + core.completed - completed;
      core.stopRequested = stopRequested;
      this.#monitor.afterRun();
    }
  }
}
