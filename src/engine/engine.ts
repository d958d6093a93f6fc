import type { AddressRange, AddressSpace } from '../../runtime/address-space.js';
import { Contexts } from './context.js';
import { Core, Stage } from './core.js';
import type { HookEvent, HookHandlers } from './hooks.js';
import { ProgramRunner } from './programs/program-runner.js';
import type { Settings } from './settings.js';
import type { Cause, Stop } from './stop.js';
import { TraceRunner } from './traces/trace-runner.js';
import { Translations } from './traces/translation.js';

const END: Cause = { reason: 'end' };

/** One processor's engine: its parts, and what must happen around every run. */
export class Engine {
  readonly core: Core;
  readonly contexts: Contexts;
  readonly programs: ProgramRunner;
  readonly traces: TraceRunner;
  readonly translations: Translations;
  /** How many runs are under way. A hook may start another. */
  private depth = 0;
  private readonly hookRemovers = new Set<() => void>();

  constructor(settings: Settings, space: AddressSpace, vectorLength: number) {
    const core = (this.core = new Core(settings, space, vectorLength));
    const contexts = (this.contexts = new Contexts(core));
    this.programs = new ProgramRunner(core, contexts);
    this.traces = new TraceRunner(core, contexts);
    this.translations = new Translations(contexts, this.traces);
  }

  /** Makes a run. With `resumes`, the `instruction` hooks that have already heard of its first instruction do not again. */
  perform(run: () => Cause | undefined, resumes = false): Stop {
    const { core } = this;
    this.checkBetweenInstructions();
    core.space.arena.checkAttached();
    const { completed, nested, own, stopRequested, detours, mark } = core;
    if (this.depth++ > 0) core.mark = { ...mark };
    if (!resumes && core.stage === Stage.announced) core.stage = Stage.insideBlock;
    core.stopRequested = false;
    core.detours = 0;
    core.monitor.resume();
    core.observer?.resume();
    try {
      const cause = run() ?? END;
      const stop = { reason: cause.reason, pc: core.pc, instructions: core.own - own };
      return (cause === END ? stop : Object.assign(stop, cause)) as Stop;
    } finally {
      core.monitor.suspend();
      if (--this.depth > 0) {
        // What a hook runs counts toward no run around it.
        core.nested = nested + core.completed - completed;
        Object.assign(core, { stopRequested, detours, mark, isDisturbed: true });
      }
    }
  }

  /** Returns a function that removes the hook. */
  addHook<Event extends HookEvent>(event: Event, handler: HookHandlers[Event], range: AddressRange): () => void {
    const { hooks, space } = this.core;
    const list = hooks[event];
    const wasEmpty = list.isEmpty;
    const unlist = list.add(handler, range);
    const unwatch = event === 'read' || event === 'write' ? space.watch(event, range) : undefined;
    const isOnCode = event === 'instruction' || event === 'block';
    if (isOnCode) this.contexts.hooksChanged(range, wasEmpty);
    const remove = (): void => {
      if (!this.hookRemovers.delete(remove)) return;
      unlist();
      unwatch?.();
      if (isOnCode) this.contexts.hooksChanged(range, list.isEmpty);
    };
    this.hookRemovers.add(remove);
    return remove;
  }

  dispose(): void {
    const { space, registers, monitor } = this.core;
    this.checkBetweenRuns('a Cpu is disposed of');
    this.contexts.clear();
    for (const remove of this.hookRemovers) remove();
    monitor.release();
    space.removeDependent(this.contexts);
    space.arena.releaseAllOf(registers);
  }

  checkBetweenInstructions(): void {
    if (this.core.isMidInstruction)
      throw new Error('a device or a memory hook cannot do that, because an instruction is under way');
  }

  checkBetweenRuns(what: string): void {
    if (this.depth > 0) throw new Error(`${what} between runs, not in a hook`);
  }
}
