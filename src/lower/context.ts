import { LOOKUPS, TRACE } from '../../runtime/layout.js';
import { constantOperand } from '../ir/arithmetic.js';
import type { HostCall } from '../ir/function.js';
import { expand } from '../ir/expand.js';
import { isConstant, type Node, setOrigin, type Space, type Value } from '../ir/value.js';
import { type Host, TooLarge } from '../optimize/pass.js';
import { Graph } from './graph.js';
import type { Location, Store, Term, Variable } from './machine.js';
import { Vectors } from './vector/vectors.js';
import { Words } from './scalar/words.js';

export type Effect =
  | Store
  | { readonly kind: 'guard'; readonly condition: Term; readonly bailout: number; readonly origin: number }
  | { readonly kind: 'call'; readonly callee: HostCall; readonly word: number; readonly position: number }
  | {
      readonly kind: 'repeat';
      readonly counter: Variable;
      readonly count: number;
      readonly once: boolean;
      readonly body: Effect[];
    };

export interface Environment {
  readonly host: Host;
  /** Puts a constant table in the register file, as 32-bit entries, and returns its offset there. */
  readonly placeTable: (entries: readonly number[]) => number;
  /** The most operations that one function may have. */
  readonly sizeLimit: number;
  /** Checks the code that comes out. */
  readonly verify?: boolean;
}

/** Where a run of bytes is: the part of its address that is only known at run time, and the rest. */
export interface Address {
  readonly space: Space;
  readonly base: Term | undefined;
  readonly displacement: number;
  /** The bounds of the base. */
  readonly least: number;
  readonly most: number;
}

export function locate({ space, displacement, least, most, base }: Address, offset: number, size: number): Location {
  const from = displacement + offset;
  return space === 'guest' && base
    ? { space, size, displacement: from, from: 0, to: Infinity }
    : { space, size, displacement: from, from: from + least, to: from + most + size };
}

/** What the parts of lowering share while they work on one basic block. */
export class BlockContext {
  readonly graph: Graph;
  readonly words: Words = new Words(this);
  readonly vectors: Vectors | undefined;
  /** Where effects go: the block's list, or a loop's. */
  effects: Effect[] = [];
  /** How many stores there have been. */
  time = 0;
  readonly timeOfEpoch = new Map<number, number>();
  /** The terms for `word` and `iteration` values. */
  readonly inputs = new Map<Value | 'word', Term>();
  readonly laneByLane = new Set<number>();
  private readonly expansions = new Map<Value, Value | undefined>();
  private freeLookup = LOOKUPS;

  constructor(readonly environment: Environment) {
    this.graph = new Graph(environment.host);
    this.vectors = environment.host.simd ? new Vectors(this) : undefined;
  }

  /** A value in terms of simpler ones, made once. */
  expanded(value: Value, how: () => Value | undefined = () => expand(value, this.graph.bits)): Value | undefined {
    if (!this.expansions.has(value)) {
      setOrigin(value.origin);
      this.expansions.set(value, how());
    }
    return this.expansions.get(value);
  }

  addressOf(space: Space, place: Value, lane = 0): Address {
    if (isConstant(place)) return { space, base: undefined, displacement: Number(place.min), least: 0, most: 0 };
    const offset = constantOperand(place, 'add');
    if (offset !== undefined && offset >= 0n && place.args[0].min >= 0n) {
      const { base, displacement, least, most } = this.addressOf(space, place.args[0], lane);
      return { space, base, displacement: displacement + Number(offset), least, most };
    }
    return {
      space,
      base: this.words.low(place, lane, 32),
      displacement: 0,
      least: Number(place.min),
      most: Number(place.max),
    };
  }

  load(address: Address, offset: number, size: number, signed: boolean, time: number, isVector = false): Term {
    const { space, displacement, from, to } = locate(address, offset, size);
    return this.graph.load({ space, size, displacement, from, to, signed, time }, address.base, isVector);
  }

  timeOf(read: Node<'read'>): number {
    return this.timeOfEpoch.get(read.detail.epoch)!;
  }

  emit(stores: readonly Store[]): void {
    for (const store of stores) this.effects.push(store);
    this.time += stores.length;
    // Much of what is built is dead, so this only stops what is hopeless.
    const excess = this.graph.size / this.environment.sizeLimit;
    if (excess > 8) throw new TooLarge(excess / 2);
  }

  /** Room for a vector that is to be indexed. */
  allocateLookup(bytes: number): number {
    const offset = this.freeLookup;
    this.freeLookup += Math.ceil(bytes / 16) * 16;
    if (this.freeLookup > TRACE) throw new TooLarge();
    return offset;
  }
}
