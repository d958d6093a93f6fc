import { ADDRESS_LIMIT } from '../../runtime/address-space.js';
import { FFR_NUMBER, LANE_WIDTHS, LAST_WRITERS, MIN_VECTOR_LENGTH, Slot } from '../../runtime/layout.js';
import { type Address, type Memory, toRange, toUnsigned } from '../../runtime/memory.js';
import type { VectorViews } from '../../runtime/register-file.js';
import type { CacheStats } from '../engine/code-cache.js';
import { type Core, Stage } from '../engine/core.js';
import { Engine } from '../engine/engine.js';
import { HOOK_EVENTS, type HookEvent, type HookHandlers } from '../engine/hooks.js';
import { LIMITS } from '../engine/limits.js';
import type { EngineName } from '../engine/settings.js';
import type { Stop } from '../engine/stop.js';
import { FPCR_BITS, FPSR_BITS, QC_BIT } from '../isa/choices.js';
import type { Profile, ProfileOptions } from '../profile/profile.js';
import { Profiler } from '../profile/profiler.js';
import { type Block, TranslatedBlock } from './block.js';
import { checkIndex, toRegisterValue, toWords } from './checks.js';
import { StopError } from './describe-stop.js';
import { checkKeys, checkVectorLength, type CpuOptions, resolveOptions } from './options.js';
import { boundsOf, type CallOptions, type RunOptions } from './run-options.js';
import { restoreSnapshot, type Snapshot, takeSnapshot } from './snapshot.js';

export interface Stats {
  /** Instructions completed by each engine. */
  readonly instructions: Readonly<Record<EngineName, number>>;
  readonly cache: CacheStats;
  /** Milliseconds spent generating code. */
  readonly translationTime: number;
  /** How often a compiler has thrown, so that code ran on the tier below; and what it last said. */
  readonly compilerFailures: number;
  readonly lastCompilerFailure: string | undefined;
}

/** Where `call` makes functions return to. It is the last word of the address space. */
export const RETURN_ADDRESS = 0xffff_ffff_ffff_fffcn;

const ARGUMENT_REGISTERS = 8;
const UNIT_BITS = { simd: 1, sve: 2 } as const;

/** One AArch64 processor at EL0. */
export class Cpu {
  readonly memory: Memory;
  /** X0 to X30, live. */
  readonly x: BigUint64Array;
  /** An instruction whose unit is not enabled stops as `trapped`. SVE needs both. */
  readonly enabled = { simd: true, sve: true };

  /** Absent once it has been disposed of. */
  #live: Engine | undefined;
  #profiler: Profiler | undefined;

  constructor(options: CpuOptions = {}) {
    const { settings, memory, vectorLength } = resolveOptions(options);
    this.#live = new Engine(settings, memory.space, vectorLength);
    this.memory = memory;
    this.x = this.#core.registers.views.u64.subarray(0, 31);
    for (const [unit, bit] of Object.entries(UNIT_BITS)) {
      const set = (enabled: boolean): void => {
        const { contexts } = this.#machine;
        contexts.disabledUnits = enabled ? contexts.disabledUnits & ~bit : contexts.disabledUnits | bit;
      };
      Object.defineProperty(this.enabled, unit, { get: () => (this.#machine.contexts.disabledUnits & bit) === 0, set });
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
    const core = this.#core;
    core.pc = toRegisterValue(value, 'pc');
    core.isDisturbed = core.isPcSet = true;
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
    this.#machine.checkBetweenInstructions();
    this.#machine.contexts.setVectorLength(checkVectorLength(bits));
  }

  /** The engine in use, which `auto` has chosen. */
  get engine(): EngineName {
    return this.#core.engine;
  }

  get stats(): Stats {
    const { completed, evaluated, engine, cache, compiler } = this.#core;
    const interpreter = engine === 'interpreter' ? completed : evaluated;
    return {
      instructions: { js: 0, wasm: 0, [engine]: completed - evaluated, interpreter },
      cache: cache.stats,
      translationTime: compiler.milliseconds,
      compilerFailures: compiler.failures,
      lastCompilerFailure: compiler.lastFailure,
    };
  }

  /** Runs a trace: every word once, in order. A branch moves `pc`, but the next word is always the next in the trace. */
  execute(words: Uint32Array | readonly number[]): Stop {
    const [trace, machine] = [toWords(words), this.#machine];
    return machine.perform(() => machine.traces.execute(trace));
  }

  /** Compiles a trace now. */
  translate(words: Uint32Array | readonly number[]): Block {
    if (words?.length > LIMITS.translatedWords) {
      throw new RangeError(`a block has at most ${LIMITS.translatedWords} words; run a longer trace with execute`);
    }
    return new TranslatedBlock(() => this.#machine, toWords(words).slice());
  }

  /** Fetches from memory at `pc`, and follows branches. */
  run(options: RunOptions = {}): Stop {
    const [bounds, machine] = [boundsOf(options), this.#machine];
    return machine.perform(() => machine.programs.run(bounds), bounds.resume);
  }

  step(): Stop {
    return this.run({ maxInstructions: 1 });
  }

  /**
   * Calls a function with integer arguments, on the stack at `sp`, and returns X0. Throws a `StopError` if it does not
   * return. A limit or a timeout may follow the arguments.
   */
  call(address: Address, ...args: Address[]): bigint;
  call(address: Address, ...args: [...Address[], CallOptions]): bigint;
  call(address: Address, ...given: (Address | CallOptions)[]): bigint {
    const [machine, core] = [this.#machine, this.#core];
    machine.checkBetweenInstructions();
    const entry = toUnsigned(address, "the function's address");
    const options = typeof given.at(-1) === 'object' ? (given.pop() as CallOptions) : {};
    checkKeys(options, ['maxInstructions', 'timeout'], 'option');
    const bounds = boundsOf({ ...options, until: RETURN_ADDRESS });
    const values = BigUint64Array.from(given, (arg) => toRegisterValue(arg as Address, 'an argument'));
    const { sp, pc } = this;
    const [link, stage] = [this.x[30], core.stage];
    const stacked = values.subarray(ARGUMENT_REGISTERS);
    if (stacked.length > 0) {
      const bottom = (sp - BigInt(stacked.byteLength)) & -16n;
      this.memory.write(bottom, stacked);
      this.sp = bottom;
    }
    this.x.set(values.subarray(0, ARGUMENT_REGISTERS));
    this.x[30] = RETURN_ADDRESS;
    this.pc = entry;
    core.stage = Stage.none;
    const stop = machine.perform(() => machine.programs.run(bounds));
    if (stop.reason !== 'until') throw new StopError(stop);
    [this.sp, this.pc, this.x[30]] = [sp, pc, link];
    core.stage = stage;
    return this.x[0];
  }

  /** From a hook or a device, ends the run at the next instruction boundary. */
  stop(): void {
    const core = this.#core;
    core.stopRequested = core.isDisturbed = true;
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
    return this.#machine.addHook(event, handler, range);
  }

  /** Says that RAM was changed through a raw view. It drops the translations of any code there. */
  invalidate(address: Address, length: Address): void {
    this.#core.space.changed(toRange(address, length));
  }

  snapshot(): Snapshot {
    return takeSnapshot(this.#machine, this.memory);
  }

  /** Devices and hooks stay as they are. If the snapshot is refused, nothing has changed. */
  restore(snapshot: Snapshot): void {
    restoreSnapshot(this.#machine, this.memory, snapshot);
  }

  /** Starts counting, or starts again. */
  startProfile(options: ProfileOptions = {}): void {
    checkKeys(options, ['lanes', 'symbols'], 'option');
    this.#machine.checkBetweenRuns('a profile starts');
    // The old profiler's counters are read as its code is dropped.
    this.#machine.contexts.setObserver(undefined);
    this.#machine.contexts.setObserver((this.#profiler = new Profiler(this.#core, options, RETURN_ADDRESS)));
  }

  stopProfile(): Profile {
    this.#machine.checkBetweenRuns('a profile stops');
    const profiler = this.#profiler;
    if (!profiler) throw new Error('no profile has been started');
    const statsAtEnd = this.#core.cache.stats;
    this.#machine.contexts.setObserver((this.#profiler = undefined));
    return profiler.finish(statsAtEnd);
  }

  /** Gives its room in the `Memory` back at once. It cannot be used afterwards, and nor can views of its registers. */
  dispose(): void {
    this.#live?.dispose();
    this.#live = this.#profiler = undefined;
    Object.assign(this, { x: new BigUint64Array(0) });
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

  get #machine(): Engine {
    if (!this.#live) throw new Error('this Cpu has been disposed of');
    return this.#live;
  }

  get #core(): Core {
    return this.#machine.core;
  }
}
