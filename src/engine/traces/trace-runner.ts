import { Slot, TRACE } from '../../../runtime/layout.js';
import { Control, HASH_FACTOR, TRACE_WORDS, TraceBlock } from '../cold/tables.js';
import type { Context, Contexts } from '../context.js';
import { type Core, REQUESTED } from '../core.js';
import type { Owner } from '../observed-runner.js';
import type { ObservedBlock } from '../observer.js';
import { Runner } from '../runner.js';
import type { Cause } from '../stop.js';

/** More words are copied in when only so many are left, so that no block is cut short. */
const MARGIN = TraceBlock.most * 2;

/** Runs traces: every word once, in order, wherever branches say they go. The words are copied in piece by piece. */
export class TraceRunner extends Runner {
  private readonly buffer: Uint32Array;
  /** The index in the buffer of the next word. */
  private cursor = 0;
  /** Counts the copies, so that a run notices when a hook's own run has used the buffer. */
  private copies = 0;

  constructor(core: Core, contexts: Contexts) {
    super(core, contexts, 'trace');
    this.buffer = core.registers.views.u32.subarray(TRACE / 4, TRACE / 4 + TRACE_WORDS);
  }

  execute(words: Uint32Array, from = 0, owner?: Owner): Cause | undefined {
    const { core, contexts, slots } = this;
    const start = core.own - from;
    let [first, end, copy] = [0, 0, -1];
    this.mustRunCold = from > 0;
    for (let at = from; ; at = core.own - start) {
      if (core.stopRequested) return REQUESTED;
      if (at === words.length) return undefined;
      if (copy !== this.copies || (end < words.length && end - at < TRACE_WORDS / 4)) {
        first = at;
        end = Math.min(at + TRACE_WORDS, words.length);
        if (end - at === 1) this.buffer[0] = words[at];
        else this.buffer.set(end - at === words.length ? words : words.subarray(at, end));
        copy = ++this.copies;
      }
      const context = contexts.current;
      slots[Control.traceFlags >> 2] = context.traces.flags;
      slots[Control.pcFactor >> 2] = core.observer ? HASH_FACTOR : 0;
      this.cursor = at - first;
      this.observed.owner = owner;
      const cause = this.advance(context, end - at, end < words.length ? MARGIN : 0);
      if (cause) return cause;
    }
  }

  protected aim(budget: number): void {
    this.slots[Slot.traceEnd >> 2] = (this.cursor + budget) * 4;
  }

  protected pausedSite(): number {
    return this.slots[Control.site >> 2];
  }

  protected prepare({ traces }: Context): undefined {
    const { slots } = this;
    const at = (slots[Slot.traceEnd >> 2] >> 2) - slots[Control.left >> 2];
    traces.prepare(slots[Control.low >> 2], this.buffer.subarray(at, at + slots[Control.high >> 2]));
  }

  strayBlock(site: number): ObservedBlock | undefined {
    const { core, cursor } = this;
    const words = this.buffer.subarray(cursor, cursor + this.slots[Control.high >> 2]);
    const own = site === 0 ? undefined : this.contexts.current.traces.blockAt(site);
    const isOwn =
      own && own.words.every((word, index) => word === words[index]) && (own.isAnywhere || own.address === core.pc);
    return isOwn ? undefined : { address: core.pc, words: words.slice(), isAnywhere: site === 0 };
  }
}
