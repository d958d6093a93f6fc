/** What generated code calls the engine for: the instructions that it declines, and hooks. */
import type { DataAccess } from '../../../runtime/address-space.js';
import { Slot } from '../../../runtime/layout.js';
import type { HostFunctions } from '../../backends/backend.js';
import { type Core, Stage } from '../core.js';
import { takes } from '../hooks.js';
import { LIMITS } from '../limits.js';
import type { Cause, Fault } from '../stop.js';
import { type Forms, RunnableForm } from './forms.js';
import { Control, UNWINDING } from './tables.js';

const GO_ON = 0;
const LEAVE = 1;

const accepts = (answers: readonly unknown[]): boolean => answers.some((answer) => answer !== false);

export class Host implements HostFunctions {
  forms!: Forms;
  /** Set when the evaluator has taken as long as a slice of generated code would. */
  hasEndedSlice = false;
  private untilSliceEnds: number = LIMITS.evaluatedPerSlice;
  /** The first error of a memory hook, which waits until its instruction is complete. */
  private thrown: { error: unknown } | undefined;
  /** While an exclusive load is evaluated: whether a hook has written to what it has read. */
  private isReadOutdated: boolean | undefined;

  constructor(private readonly core: Core) {
    core.guest.observer = this.afterAccess;
    core.guest.beforeDevice = () => core.monitor.suspend();
  }

  readonly beforeBlock = (_: number, budget: number): number => {
    const { core } = this;
    core.settle(budget);
    if (!core.reach(Stage.insideBlock)) return GO_ON;
    const { pc: address, isInTrace } = core;
    const hooks = core.hooks.block.near(address);
    core.monitor.suspend();
    for (let i = 0; i < hooks.length; i++) if (takes(hooks[i], address, 4)) hooks[i].handler(address);
    return this.afterHooks(Stage.insideBlock, isInTrace);
  };

  readonly beforeInstruction = (word: number, budget: number): number => {
    const { core } = this;
    core.settle(budget);
    core.beforeStep?.();
    if (!core.reach(Stage.announced)) return GO_ON;
    const { pc: address, isInTrace } = core;
    const hooks = core.hooks.instruction.near(address);
    core.monitor.suspend();
    for (let i = 0; i < hooks.length; i++) if (takes(hooks[i], address, 4)) hooks[i].handler(address, word >>> 0);
    return this.afterHooks(Stage.announced, isInTrace);
  };

  /** The next instruction is reached with no branch, so it starts no block. */
  readonly fallThrough = (_: number, budget: number): number => {
    this.core.settle(budget);
    this.core.stage = Stage.insideBlock;
    return GO_ON;
  };

  /** Runs one instruction, and moves the program counter on. */
  readonly evaluate = (word: number, budget: number): number => {
    const { core } = this;
    core.settle(budget);
    const form = this.forms.of(word);
    if (!(form instanceof RunnableForm)) return this.refuse(form, budget);
    if (form.event) return this.raise(form, word >>> 0, budget);
    const isDone = this.retry(form, word);
    const fault = isDone ? undefined : this.interpret(form, word);
    if (fault) return this.offerFault(fault, word >>> 0);

    core.settle(budget - 1);
    const { branches } = form.facts;
    const fallsThrough = !branches && (isDone || !core.isPcSet);
    if (fallsThrough) core.advancePc();
    if (fallsThrough && !core.isDisturbed && !this.thrown) return GO_ON;
    if (fallsThrough) core.stage = Stage.insideBlock;
    if (!this.thrown) return this.leave();
    const { error } = this.thrown;
    this.thrown = undefined;
    throw error;
  };

  /** Offers a fault to the hooks. They may have the instruction tried again. */
  offerFault(fault: Fault, word?: number): number {
    const { core } = this;
    const { address, access, cause } = fault;
    this.stay();
    core.monitor.suspend();
    const answers = core.hooks.fault.ask(address, 1, (handler) => handler({ address, access, cause }));
    core.monitor.resume();
    core.detours++;
    if (answers.includes(true)) return this.leave();
    return this.leave(word === undefined ? { reason: 'fault', ...fault } : { reason: 'fault', word, ...fault });
  }

  private leave(cause?: Cause): number {
    this.core.hasLeft = true;
    this.core.cause = cause;
    return LEAVE;
  }

  /** The block at `pc` has been entered, although its instruction does not complete. */
  private stay(): void {
    this.core.reach(Stage.insideBlock);
  }

  private afterHooks(stage: number, isInTrace: boolean): number {
    const { core } = this;
    core.monitor.resume();
    if (!core.isDisturbed) return GO_ON;
    // In a trace the same word comes next wherever a hook has moved to, and the hooks have heard of it.
    if (isInTrace) core.stage = stage;
    else if (core.stage === Stage.none) core.detours++;
    return this.leave();
  }

  /** A form's function has not been tried if the word was new, and may only have missed in the translation cache. */
  private retry(form: RunnableForm, word: number): boolean {
    const { space, registers, settings } = this.core;
    if (!form.function) return false;
    const { run } = form.function;
    if (run(word, registers.base) >= 0) return true;
    if (!form.facts.access || form.interpretation) return false;
    space.remember(registers.get(Slot.lastAddress), form.facts.access, settings.topByteIgnore);
    return run(word, registers.base) >= 0;
  }

  private interpret(form: RunnableForm, word: number): Fault | undefined {
    const { core } = this;
    const interpretation = this.forms.interpretationOf(form, word);
    core.isPcSet = false;
    const fault = form.facts.access ? this.interpretAccess(form, word, interpretation) : interpretation(word);
    if (fault) return fault;
    core.evaluated++;
    if (--this.untilSliceEnds === 0) {
      this.untilSliceEnds = LIMITS.evaluatedPerSlice;
      this.hasEndedSlice = true;
      core.slots[Slot.yieldAt >> 2] = core.slots[Control.pauseAt >> 2] = UNWINDING;
    }
    return undefined;
  }

  private interpretAccess(
    form: RunnableForm,
    word: number,
    interpretation: (word: number) => Fault | undefined,
  ): Fault | undefined {
    const { core } = this;
    core.isMidInstruction = true;
    if (form.facts.armsMonitor) this.isReadOutdated = false;
    try {
      const fault = interpretation(word);
      if (this.isReadOutdated) core.monitor.clear();
      if (!fault && !form.function && core.settings.backend)
        core.registers.set(Slot.lastAddress, core.guest.lastAddress!);
      return fault;
    } catch (error) {
      this.thrown = undefined;
      this.stay();
      throw error;
    } finally {
      core.isMidInstruction = false;
      this.isReadOutdated = undefined;
    }
  }

  private readonly afterAccess = (access: DataAccess, address: bigint, size: number, value: bigint): void => {
    const { monitor, hooks: all } = this.core;
    const hooks = (access === 'read' ? all.read : all.write).near(address);
    if (hooks.length === 0) return monitor.resume();
    if (this.isReadOutdated === undefined) monitor.suspend();
    else monitor.reserve(address, size);
    for (let i = 0; i < hooks.length; i++) {
      try {
        if (takes(hooks[i], address, size)) hooks[i].handler(address, size, value);
      } catch (error) {
        this.thrown ??= { error };
      }
    }
    if (this.isReadOutdated === undefined) monitor.resume();
    else if (monitor.release()) this.isReadOutdated = true;
  };

  /** For a word that cannot run, unless a hook supplies it. */
  private refuse(cause: Cause, budget: number): number {
    const { core } = this;
    this.stay();
    if (cause.reason !== 'unsupported') return this.leave(cause);
    const address = core.pc;
    core.monitor.suspend();
    const answers = core.hooks.unsupported.ask(address, 4, (handler) => handler(cause.word, address));
    core.monitor.resume();
    if (!accepts(answers)) return this.leave(cause);
    if (core.pc === address) core.advancePc();
    return this.completeEvent(budget);
  }

  /** For an instruction that needs the engine. */
  private raise(form: RunnableForm, word: number, budget: number): number {
    const { core } = this;
    const event = form.event!;
    if (event.kind === 'clock') {
      core.registers.set(Slot.clock, BigInt(core.completed + core.clockOffset));
      this.forms.interpretationOf(form, word)(word);
      core.advancePc();
      this.completeEvent(budget);
      core.stage = Stage.insideBlock;
      return LEAVE;
    }
    const immediate = event.immediate!(word);
    if (event.kind !== 'svc') {
      this.stay();
      return this.leave({ reason: event.kind, word, immediate });
    }
    const address = core.pc;
    core.advancePc();
    this.completeEvent(budget);
    // Returning from an exception clears the exclusive monitor.
    core.monitor.clear();
    const answers = core.hooks.svc.ask(address, 4, (handler) => handler(immediate));
    core.monitor.resume();
    return this.leave(accepts(answers) ? undefined : { reason: 'svc', word, immediate });
  }

  private completeEvent(budget: number): number {
    this.core.grant(budget);
    this.core.settle(budget - 1);
    this.core.evaluated++;
    return this.leave();
  }
}
