import { withoutTag } from '../../../runtime/address-space.js';
import { Slot } from '../../../runtime/layout.js';
import type { Sites } from '../cold/sites.js';
import type { Context, Contexts } from '../context.js';
import { type Core, REQUESTED } from '../core.js';
import type { Deadline } from '../deadline.js';
import { MAX_BUDGET, Runner } from '../runner.js';
import type { Cause } from '../stop.js';

const LIMIT: Cause = { reason: 'limit' };
const UNTIL: Cause = { reason: 'until' };
const TIMEOUT: Cause = { reason: 'timeout' };

export interface Bounds {
  readonly maxInstructions: number;
  readonly until: readonly bigint[];
  /** Whether the first instruction runs even if it is at one of those addresses. */
  readonly resume: boolean;
  readonly deadline: Deadline | undefined;
}

/** Runs code from memory, following branches. */
export class ProgramRunner extends Runner {
  private until: readonly bigint[] = [];

  constructor(core: Core, contexts: Contexts) {
    super(core, contexts, 'program');
  }

  run({ maxInstructions, until, resume, deadline }: Bounds): Cause {
    const { core, contexts } = this;
    const start = core.own;
    const passing = resume && until.includes(core.pc) ? core.pc : undefined;
    this.forgetPrevious();
    this.mustRunCold = false;
    for (let last: Context | undefined; ;) {
      if (core.settings.topByteIgnore && this.slots[(Slot.pc >> 2) + 1] >>> 24 !== 0) core.pc = withoutTag(core.pc);
      if (core.stopRequested) return REQUESTED;
      const left = start + maxInstructions - core.own;
      const isPassing = passing !== undefined && core.own === start && core.pc === passing;
      const isLate = last && deadline?.hasPassed();
      if (left === 0 || core.detours > maxInstructions || isLate)
        return !isPassing && until.includes(core.pc) ? UNTIL : left === 0 || !isLate ? LIMIT : TIMEOUT;

      const context = contexts.current;
      // A hook may have run the processor itself, with stop addresses of its own.
      if (context !== last || this.until !== until) context.programs.cutAt((this.until = until));
      last = context;
      const budget = Math.min(left, deadline?.budget ?? MAX_BUDGET);
      const cause = isPassing ? this.stepPast(context) : this.advance(context, budget);
      if (cause) return cause;
    }
  }

  protected prepare({ programs }: Context): Cause | undefined {
    const { core, slots } = this;
    if (this.until.length > 0 && this.until.includes(core.pc)) return UNTIL;
    const fault = programs.prepare(slots[Slot.pc >> 2], slots[(Slot.pc >> 2) + 1]);
    if (!fault) return undefined;
    this.contexts.host.offerFault(fault);
    return core.cause;
  }

  protected aim(): void {}

  protected pausedSite(sites: Sites): number {
    return sites.find(this.slots[Slot.pc >> 2], this.slots[(Slot.pc >> 2) + 1]);
  }

  strayBlock(): undefined {
    return undefined;
  }

  /** Runs the instruction at a stop address, where the dispatch loop never would. */
  private stepPast({ programs }: Context): Cause | undefined {
    const { core } = this;
    const { host } = this.contexts;
    const address = core.pc;
    const fault = programs.faultAt(address);
    core.isInTrace = false;
    core.grant(1);
    if (fault) host.offerFault(fault);
    else {
      const fetch = (): number => Number(core.space.load(address, 4));
      const step = (): unknown =>
        host.beforeBlock(0, 1) ||
        host.beforeInstruction(fetch(), 1) ||
        host.evaluate(fetch(), 1) ||
        host.fallThrough(0, 0);
      this.observed.runCold({ address, words: Uint32Array.of(fetch()), isAnywhere: false }, undefined, step);
    }
    return core.cause;
  }
}
