import { type AddressRange, overlaps } from '../../runtime/address-space.js';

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
}

export type HookEvent = keyof HookHandlers;

export const HOOK_EVENTS: readonly HookEvent[] = ['instruction', 'block', 'read', 'write', 'svc', 'unsupported'];

interface Hook extends AddressRange {
  readonly event: HookEvent;
  readonly handler: HookHandlers[HookEvent];
  isRemoved: boolean;
}

export class Hooks {
  /** Whether any `instruction` or `block` hook exists. */
  watchesCode = false;
  /** Replaced and never changed, so that handlers may add and remove hooks. */
  private hooks: readonly Hook[] = [];

  add(event: HookEvent, handler: HookHandlers[HookEvent], range: AddressRange): () => void {
    const hook = { ...range, event, handler, isRemoved: false };
    this.replace([...this.hooks, hook]);
    return () => {
      hook.isRemoved = true;
      this.replace(this.hooks.filter((other) => other !== hook));
    };
  }

  watchesCodeIn(range: AddressRange): boolean {
    return this.watchesCode && this.hooks.some((hook) => isOnCode(hook) && overlaps(hook, range));
  }

  /** Calls the handlers whose ranges take in some of `size` bytes. Returns whether any of them did not decline. */
  fire<Event extends HookEvent>(
    event: Event,
    address: bigint,
    size: number,
    ...args: Parameters<HookHandlers[Event]>
  ): boolean {
    let handled = false;
    for (const hook of this.hooks) {
      if (hook.event !== event || hook.isRemoved || address >= hook.end || address + BigInt(size) <= hook.start)
        continue;
      const result = (hook.handler as (...all: unknown[]) => unknown)(...args);
      handled ||= result !== false;
    }
    return handled;
  }

  private replace(hooks: readonly Hook[]): void {
    this.hooks = hooks;
    this.watchesCode = hooks.some(isOnCode);
  }
}

const isOnCode = ({ event }: Hook): boolean => event === 'instruction' || event === 'block';
