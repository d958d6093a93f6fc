import { LOOKUPS, TRACE } from '../../runtime/layout.js';
import { constant } from '../ir/constants.js';
import type { HostCall } from '../ir/function.js';
import { expand } from '../ir/expand.js';
import { isConstant, type Node, setOrigin, type Space, type Value } from '../ir/value.js';
import { type Host, TooLarge } from '../optimize/pass.js';
import { Graph } from './graph.js';
import type { Location, Store, Table, Term, Variable } from './machine.js';
import type { Simd } from './vector/simd.js';

export interface GuardEffect {
  readonly kind: 'guard';
  readonly condition: Term;
  /** The condition only matters where this holds, which is seldom, and is only worked out there. */
  readonly suspicion: Term | undefined;
  readonly bailout: number;
  readonly origin: number;
}

export type Effect =
  | Store
  | GuardEffect
  | { readonly kind: 'call'; readonly callee: HostCall; readonly word: number; readonly position: number }
  | {
      readonly kind: 'repeat';
      readonly counter: Variable;
      readonly count: number;
      readonly once: boolean;
      readonly stores: readonly Store[];
    };

export interface Environment {
  readonly host: Host;
  /** Puts a constant table in the register file, as 32-bit entries, and returns its offset there. */
  readonly placeTable: (entries: readonly number[]) => number;
  /** The most operations that one function may have. */
  readonly sizeLimit: number;
  /** The code is a form's. It may run on another host, and its template has no room for a branch but a guard's. */
  readonly isShared?: boolean;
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
  readonly table?: Table;
}

export function locate({ space, displacement, least, most, base }: Address, offset: number, size: number): Location {
  const at = displacement + offset;
  const isAnywhere = space === 'guest' && base !== undefined;
  return {
    space,
    size,
    displacement: at,
    from: isAnywhere ? 0 : at + least,
    to: isAnywhere ? Infinity : at + most + size,
  };
}

/** Lowers one lane of a value. Lanes and chunks are made from each other, so each side knows only the other's interface. */
export interface WordLowering {
  /** Word `k` of a lane, in two's complement. */
  limb(value: Value, lane: number, k?: number): Term;
  /** A word whose low `bits` bits are the lane's. That lets a chain of wrapping operations wrap only once. */
  low(value: Value, lane: number, bits: number): Term;
}

/** Lowers 128 bits of a value. */
export interface VectorLowering {
  readonly context: BlockContext;
  readonly simd: Simd;
  /** The lanes that make up one chunk at a given width. Those past the value's last are arbitrary. */
  chunk(value: Value, width: number, index: number): Term;
  /** Lanes of all ones where a condition holds. */
  mask(value: Value, width: number, index: number): Term;
  /** A chunk of a permutation, given the chunks of its sources. */
  permuted(value: Node<'permute'>, width: number, index: number, chunkOf: (source: Value, index: number) => Term): Term;
  /** Whether a value's lanes are best taken from its chunks, even by code that wants them one at a time. */
  computes(value: Value): boolean;
  /** A word of a value, if vector code is the way to get it. */
  limb(value: Value, lane: number, k: number): Term | undefined;
  /** The same value from operations that vector code has. */
  simplified(value: Value): Value;
  /** The width at which a value comes about. Any wider is only an extension of it. */
  homeOf(value: Value): number;
}

/** What the parts of lowering share while they work on one basic block. */
export class BlockContext {
  readonly graph: Graph;
  readonly words: WordLowering;
  /** Absent if the host has no vectors, or the block has none. */
  readonly vectors: VectorLowering | undefined;
  /** Where effects go: the block's list, or a loop's. */
  effects: Effect[] = [];
  /** Every store among the effects, in order. */
  readonly stores: Store[] = [];
  readonly timeOfEpoch = new Map<number, number>();
  /** The terms for `iteration` values. */
  readonly counters = new Map<Value, Term>();
  readonly laneByLane = new Set<number>();
  private readonly expansions = new Map<Value, Value | undefined>();
  private freeLookup = LOOKUPS;

  constructor(
    readonly environment: Environment,
    /** How many stores and calls the function has had. */
    public time: number,
    Words: new (context: BlockContext) => WordLowering,
    Vectors: (new (context: BlockContext) => VectorLowering) | undefined,
  ) {
    this.graph = new Graph(
      environment.isShared ? { ...environment.host, multipliesWide: undefined } : environment.host,
    );
    this.words = new Words(this);
    this.vectors = Vectors && new Vectors(this);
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
    if (place.op === 'constant') return { space, base: undefined, displacement: place.detail, least: 0, most: 0 };
    if (isConstant(place)) return this.addressOf(space, constant(place.min));
    const offset = place.op === 'add' ? place.args[1] : undefined;
    if (offset?.op === 'constant' && offset.detail >= 0 && place.args[0].min >= 0n) {
      const { base, displacement, least, most } = this.addressOf(space, place.args[0], lane);
      return { space, base, displacement: displacement + offset.detail, least, most };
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
    const load = { space, size, displacement, from, to, signed, time, splats: false, table: address.table };
    return this.graph.load(load, address.base, isVector);
  }

  timeOf(read: Node<'read'>): number {
    return this.timeOfEpoch.get(read.detail.epoch)!;
  }

  emit(stores: readonly Store[]): void {
    for (let i = 0; i < stores.length; i++) {
      stores[i].time = this.time++;
      this.effects.push(stores[i]);
      this.stores.push(stores[i]);
    }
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
