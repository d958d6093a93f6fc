import { ADDRESS_LIMIT, type AddressRange, overlaps } from '../../runtime/address-space.js';
import type { Fault } from './stop.js';

export interface HookHandlers {
  /** Before an instruction. */
  instruction: (address: bigint, word: number) => void;
  /** Before the first instruction of a basic block. */
  block: (address: bigint) => void;
  /** After each access, before the instruction changes any register. `size` is in bytes. */
  read: (address: bigint, size: number, value: bigint) => void;
  write: (address: bigint, size: number, value: bigint) => void;
  /** With `pc` after the instruction. Return `false` to decline, and stop as if there were no handler. */
  svc: (immediate: number) => boolean | void;
  /** With `pc` at the instruction, which is then passed unless the handler moves `pc`. Return `false` to decline. */
  unsupported: (word: number, address: bigint) => boolean | void;
  /** With `pc` at the instruction, before the run stops. Return `true` to try the instruction again. */
  fault: (fault: Fault) => boolean | void;
}

export type HookEvent = keyof HookHandlers;

export const HOOK_EVENTS: readonly HookEvent[] = [
  'instruction',
  'block',
  'read',
  'write',
  'svc',
  'unsupported',
  'fault',
];

export interface Hook<Handler> extends AddressRange {
  readonly handler: Handler;
  readonly isEverywhere: boolean;
  isRemoved: boolean;
}

/** With more hooks than this, those of each page are listed apart. */
const FEW = 4;
const MAX_PAGES = 4096;
/** The longest access. One that starts on a page may reach so far into the next. */
const REACH = 256n;

/** The hooks of one event, in the order in which they were added. */
export class HookList<Handler> {
  /** Replaced and never changed, so that handlers may add and remove hooks. */
  private all: readonly Hook<Handler>[] = [];
  private readonly byPage = new Map<bigint, readonly Hook<Handler>[]>();

  get isEmpty(): boolean {
    return this.all.length === 0;
  }

  add(handler: Handler, { start, end }: AddressRange): () => void {
    const hook = { start, end, handler, isEverywhere: start === 0n && end === ADDRESS_LIMIT, isRemoved: false };
    this.replace([...this.all, hook]);
    return () => {
      hook.isRemoved = true;
      this.replace(this.all.filter((other) => other !== hook));
    };
  }

  /** The hooks that may take in what starts at an address. `takes` says which do. */
  near(address: bigint): readonly Hook<Handler>[] {
    if (this.all.length <= FEW) return this.all;
    const start = address & ~0xfffn;
    let hooks = this.byPage.get(start);
    if (!hooks) {
      if (this.byPage.size === MAX_PAGES) this.byPage.clear();
      const page = { start, end: start + 0x1000n + REACH };
      this.byPage.set(start, (hooks = this.all.filter((hook) => overlaps(hook, page))));
    }
    return hooks;
  }

  /** Whether any hook takes in some of `size` bytes, which are on one page. */
  covers(address: bigint, size: number): boolean {
    return this.near(address).some((hook) => takes(hook, address, size));
  }

  /** Calls the handlers for an address, and returns what each of them returned. */
  ask(address: bigint, size: number, call: (handler: Handler) => unknown): unknown[] {
    const answers: unknown[] = [];
    for (const hook of this.near(address)) if (takes(hook, address, size)) answers.push(call(hook.handler));
    return answers;
  }

  private replace(hooks: readonly Hook<Handler>[]): void {
    this.all = hooks;
    this.byPage.clear();
  }
}

export function takes(hook: Hook<unknown>, address: bigint, size: number): boolean {
  return !hook.isRemoved && (hook.isEverywhere || (address < hook.end && address + BigInt(size) > hook.start));
}

export type Hooks = { readonly [Event in HookEvent]: HookList<HookHandlers[Event]> };

export const newHooks = (): Hooks => Object.fromEntries(HOOK_EVENTS.map((event) => [event, new HookList()])) as Hooks;
