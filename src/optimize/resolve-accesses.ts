/**
 * Turns each `locate` into a guard and a buffer offset. Generated code only ever touches plain RAM, through a window
 * that it expects or one from the address-translation cache. Anything else fails the guard and takes the slow path.
 */
import type { DataAccess } from '../../runtime/address-space.js';
import { LEAST_WINDOW, Slot, TlbEntry } from '../../runtime/layout.js';
import type { Window } from '../../runtime/tlb.js';
import { add, and, bitsOf, constantOperand, eq, le, mul, not, or, select, shr, sub, wrap } from '../ir/arithmetic.js';
import { constant, splat } from '../ir/constants.js';
import { all } from '../ir/lanes.js';
import { type IrBlock, type Guard, read, type Step, withEffects, withSteps } from '../ir/function.js';
import { mapBlocks, mapExit, mapWrite, rewriter } from '../ir/rewrite.js';
import { Mark, equals, laneType, node, type Node, setOrigin, type Value } from '../ir/value.js';
import type { Pass, PassContext } from './pass.js';

/** Accesses off one base share a guard if they lie within so many bytes. */
const MAX_SPAN = 2048n;

/** A range of bytes off a base address, which one guard checks. */
interface Span {
  readonly base: Value;
  from: bigint;
  to: bigint;
  readonly access: DataAccess;
  readonly window: Window | undefined;
  resolved?: Resolved;
}

interface Resolved {
  readonly conditions: Value[];
  /** The buffer offset of the span's first byte. */
  readonly place: Value;
}

type FixedSlots = (slot: number) => Value;

function splitAddress(address: Value): { base: Value; from: bigint } {
  const sum = address.op === 'wrap' && address.detail.bits === 64 ? address.args[0] : address;
  const offset = constantOperand(sum, 'add');
  return offset === undefined ? { base: sum, from: 0n } : { base: sum.args[0], from: BigInt.asIntN(64, offset) };
}

function throughWindow(base: Value, { from, to }: Span, { start, length, host }: Window, wordBits: number): Resolved {
  const offset = add(base, from - start);
  const place = add(wrap(offset, 32), host);
  const last = BigInt(length) - (to - from);
  const lowest = start - from;
  if (wordBits === 64 || lowest < 0n || lowest >> 32n !== (lowest + last) >> 32n)
    return { conditions: [le(wrap(offset, 64), last)], place };
  // Every base that passes has the same high word, so the two words can be tested apart, with no borrow.
  return { conditions: [eq(bitsOf(base, 32, 32), lowest >> 32n), le(wrap(offset, 32), last)], place };
}

function throughTlb(base: Value, { from, to, access }: Span, epoch: number, fixed: FixedSlots): Resolved {
  const address = wrap(add(base, from), 64);
  const hash = add(shr(address, 8), mul(bitsOf(address, 24, 32), fixed(Slot.tlbSpread)));
  const entry = add(and(hash, fixed(Slot.tlbMask)), fixed(access === 'read' ? Slot.readTlb : Slot.writeTlb));
  const field = (offset: number, bits: number, width = bits): Value => {
    return read('guest', add(entry, offset), laneType(bits, false), address.lanes, epoch, laneType(width, false));
  };
  const offset = wrap(sub(address, field(TlbEntry.start, 64)), 64);
  const last = add(field(TlbEntry.extra, 32, 31), BigInt(LEAST_WINDOW) - (to - from));
  const conditions =
    to - from <= LEAST_WINDOW
      ? [le(offset, last)]
      : [le(offset, field(TlbEntry.extra, 32, 31)), le(wrap(offset, 31), last)];
  return { conditions, place: wrap(add(offset, field(TlbEntry.host, 32)), 32) };
}

const isAccess = (guard: Value): guard is Node<'locate'> => guard.op === 'locate' || guard.op === 'probe';

const sameWindow = (a?: Window, b?: Window): boolean => a?.start === b?.start && a?.length === b?.length;

/** Once all its bytes are known to be RAM, a masked load may read every lane. */
export function withoutMask(value: Value): Value | false {
  const { args, lanes } = value;
  return (
    value.op === 'read' && args.length > 1 && select(args[1], node('read', [args[0]], lanes, value, value.detail), 0)
  );
}

class Resolver {
  private readonly spans = new Map<Value, { span: Span; offset: bigint; epoch: number }>();
  readonly rewrite = rewriter((value, original) => {
    if (value.op === 'locate') return this.placeOf(value, original);
    // The guard that follows a probe passes only if every lane is plain RAM.
    if (value.op === 'probe') return splat(1, value.lanes);
    return withoutMask(value);
  }, Mark.access);

  constructor(
    private readonly block: IrBlock,
    private readonly context: PassContext,
    private readonly fixed: FixedSlots,
  ) {}

  resolveStep(step: Step): Step {
    const spans: Span[] = [];
    step.guards.forEach((guard) => isAccess(guard.value) && this.assignSpan(guard, step.epoch, spans));
    const guards: Guard[] = [];
    step.guards.forEach(({ value, origin }) => {
      const conditions = isAccess(value) ? this.conditionsOf(value) : [this.rewrite(value)];
      for (let i = 0; i < conditions.length; i++)
        if (!equals(conditions[i], 1n)) guards.push({ value: conditions[i], origin });
    });
    const writes = step.writes.map((write) => mapWrite(write, this.rewrite));
    return withEffects(step, guards, writes);
  }

  private assignSpan({ value, origin }: Guard, epoch: number, spans: Span[]): void {
    const { access, granule, count } = (value as Node<'locate'>).detail;
    const { base, from } = splitAddress(value.args[0]);
    const to = from + BigInt(granule * count);
    const window = this.context.windowOf?.(this.block, origin, access);
    const joins = (other: Span): boolean =>
      other.base === base &&
      base.lanes === 1 &&
      sameWindow(other.window, window) &&
      (window !== undefined || other.access === access) &&
      to - other.from <= MAX_SPAN &&
      other.to - from <= MAX_SPAN;
    let span = spans.find(joins);
    if (!span) spans.push((span = { base, from, to, access, window, resolved: undefined }));
    if (from < span.from) span.from = from;
    if (to > span.to) span.to = to;
    this.spans.set(value, { span, offset: from, epoch });
  }

  private resolve(locate: Value): Resolved {
    const { span, epoch } = this.spans.get(locate)!;
    if (!span.resolved) {
      const base = this.rewrite(span.base);
      setOrigin(locate.origin);
      const { window } = span;
      span.resolved = window
        ? throughWindow(base, span, window, this.context.host.wordBits)
        : throughTlb(base, span, epoch, this.fixed);
    }
    return span.resolved;
  }

  private conditionsOf(locate: Node<'locate'>): Value[] {
    const { conditions } = this.resolve(locate);
    const { 0: address, 1: mask } = locate.args;
    if (address.lanes > 1) return [all(or(conditions.reduce(and), mask ? not(this.rewrite(mask)) : 0))];
    const { alignment } = locate.detail;
    return alignment === 1 ? conditions : [...conditions, eq(and(this.rewrite(address), alignment - 1), 0)];
  }

  private placeOf({ args: { 0: address, 1: mask } }: Node<'locate'>, original: Value): Value {
    const { span, offset } = this.spans.get(original)!;
    const place = add(this.resolve(original).place, offset - span.from);
    // The inactive lanes of a gather or a scatter may point anywhere, so they are sent somewhere harmless.
    return address.lanes > 1 && mask ? select(mask, place, this.fixed(Slot.sinkOffset)) : place;
  }
}

export const resolveAccesses: Pass = (fn, context) =>
  mapBlocks(fn, (block) => {
    if (block.steps.every(({ guards }) => guards.length === 0)) return block;
    const fixed: FixedSlots = (slot) =>
      fn.kind === 'form'
        ? read(
            'state',
            slot,
            laneType(32, false),
            1,
            block.steps[0].epoch,
            laneType(slot === Slot.tlbMask || slot === Slot.tlbSpread ? 24 : 31, false),
          )
        : constant(context.fixedValue(slot));
    const resolver = new Resolver(block, context, fixed);
    const steps = block.steps.map((step) => resolver.resolveStep(step));
    return withSteps(block, steps, mapExit(block.exit, resolver.rewrite));
  });
