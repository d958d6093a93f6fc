/**
 * Keeps registers in locals from one basic block to the next. Every write still goes to the register file as well, so
 * leaving a function, for whatever reason, needs no writing back.
 */
import { LANE_WIDTHS, REGISTERS_END, Z } from '../../runtime/layout.js';
import type { Flow } from '../ir/flow.js';
import { nameOfPlace } from '../ir/print.js';
import type { LoweredBlock } from './block.js';
import type { Effect } from './context.js';
import type { Location, Store, Term, Variable } from './machine.js';

/** Some bytes of the register file that are loaded and stored as a whole. */
interface Cell extends Location, Variable {}

/** What a block does with cells. */
interface Summary {
  /** The loads of what cells hold on entry. */
  readonly loads: Map<Cell, Term[]>;
  /** The last store that touches each granule of the register file. */
  readonly lastStore: Map<number, Store>;
}

export type Move = readonly [variable: Variable, value: Term];

const GRANULE = 4;

function granulesOf({ space, from, to }: Location): number[] {
  const granules: number[] = [];
  for (let at = from; space === 'state' && at < Math.min(to, REGISTERS_END); at += GRANULE)
    granules.push(Math.floor(at / GRANULE));
  return granules;
}

export const storesIn = (effects: readonly Effect[]): Store[] =>
  effects.flatMap((effect) =>
    effect.kind === 'repeat' ? storesIn(effect.body) : effect.kind === 'store' ? effect : [],
  );

export function rootsOf(effects: readonly Effect[]): Term[] {
  return effects.flatMap((effect) => {
    if (effect.kind === 'store') return effect.base ? [effect.base, effect.value] : effect.value;
    if (effect.kind === 'call') return [];
    return effect.kind === 'guard' ? effect.condition : rootsOf(effect.body);
  });
}

export class Carrier {
  private readonly cells = new Map<number, Cell>();
  private readonly summaries: Summary[] = [];
  /** The cells that are in their locals on entry to each block. */
  private readonly carried: Set<Cell>[] = [];

  constructor(
    private readonly blocks: readonly LoweredBlock[],
    private readonly flow: Flow,
    enabled: boolean,
  ) {
    for (const index of flow.order)
      this.summaries[index] = enabled ? this.summarize(blocks[index]) : { loads: new Map(), lastStore: new Map() };
    const live = this.liveness();
    for (const index of flow.order) {
      this.carried[index] = this.choose(index, live[index]);
      for (const cell of this.carried[index]) {
        for (const load of this.summaries[index].loads.get(cell) ?? [])
          Object.assign(load, { op: 'variable', variable: cell, load: undefined });
      }
    }
  }

  get variables(): Variable[] {
    return [...new Set(this.carried.flatMap((cells) => [...cells]))];
  }

  /** What an edge must do to fill the locals of its target. `from` is absent for an edge from outside. */
  moves(from: number | undefined, to: number, block: LoweredBlock): Move[] {
    return [...this.carried[to]].flatMap((cell): Move[] => {
      const held = from === undefined ? undefined : this.heldAtExit(from, cell);
      if (held === 'unchanged' || held?.variable === cell) return [];
      // A copy of another local may need a temporary, which the block's own uses of that local must not see.
      if (held?.variable && cell.size * 8 >= block.context.graph.bits) {
        return [
          [cell, Object.assign(block.context.graph.fresh('variable', [], cell.isVector), { variable: held.variable })],
        ];
      }
      if (held) return [[cell, cell.isVector ? held : block.context.graph.extend(held, cell.size * 8, false)]];
      const load = block.context.graph.fresh('load', [], cell.isVector);
      load.load = { ...cell, signed: false, time: Infinity };
      return [[cell, load]];
    });
  }

  private heldAtExit(index: number, cell: Cell): Term | 'unchanged' | undefined {
    const { loads, lastStore } = this.summaries[index];
    const [store, ...others] = granulesOf(cell).map((granule) => lastStore.get(granule));
    if (others.some((other) => other !== store)) return undefined;
    if (!store) return this.carried[index].has(cell) ? 'unchanged' : loads.get(cell)?.[0];
    const isExact = !store.base && store.location.from === cell.from && store.location.size === cell.size;
    return isExact && store.value.isVector === cell.isVector ? store.value : undefined;
  }

  private cellOf({ load, args, isVector }: Term, wordBits: number): Cell | undefined {
    if (load?.space !== 'state' || args.length > 0 || load.signed || load.splats || load.size < GRANULE)
      return undefined;
    // A host without vectors has too few registers for their lanes.
    const limit = isVector || wordBits === 64 ? REGISTERS_END : LANE_WIDTHS;
    if (load.to > limit || (isVector && (load.size < 16 || load.from < Z))) return undefined;
    const key = load.from * 32 + load.size;
    if (!this.cells.has(key)) {
      const isUsual = isVector || (load.size === wordBits / 8 && load.from < Z);
      const name = nameOfPlace(load.from).replace('+', '_') + (isUsual ? '' : `_u${load.size * 8}`);
      this.cells.set(key, { ...load, name, isVector });
    }
    return this.cells.get(key);
  }

  private summarize({ context, effects, selector }: LoweredBlock): Summary {
    const firstStore = new Map<number, number>();
    const lastStore = new Map<number, Store>();
    storesIn(effects).forEach((store, time) => {
      for (const granule of granulesOf(store.location)) {
        if (!firstStore.has(granule)) firstStore.set(granule, time);
        lastStore.set(granule, store);
      }
    });
    const loads = new Map<Cell, Term[]>();
    const seen = new Set<Term>();
    for (const work = [...rootsOf(effects), ...selector]; work.length > 0;) {
      const term = work.pop()!;
      if (seen.has(term)) continue;
      seen.add(term);
      work.push(...term.args);
      const cell = this.cellOf(term, context.graph.bits);
      const isOnEntry =
        cell && granulesOf(cell).every((granule) => (firstStore.get(granule) ?? Infinity) >= term.load!.time);
      if (isOnEntry) loads.set(cell, [...(loads.get(cell) ?? []), term]);
    }
    return { loads, lastStore };
  }

  private liveness(): Set<Cell>[] {
    const { order, successors } = this.flow;
    const live: Set<Cell>[] = [];
    for (const index of order) live[index] = new Set(this.summaries[index].loads.keys());
    for (let changed = true; changed;) {
      changed = false;
      for (const index of order.toReversed()) {
        const { lastStore } = this.summaries[index];
        for (const cell of successors[index].flatMap((next) => [...live[next]])) {
          if (live[index].has(cell) || lastStore.has(cell.from / GRANULE)) continue;
          live[index].add(cell);
          changed = true;
        }
      }
    }
    return live;
  }

  /** A loop carries what it reads. Any other block takes what all its predecessors have at hand. */
  private choose(index: number, live: ReadonlySet<Cell>): Set<Cell> {
    const { flow } = this;
    if (flow.isLoopHeader(index)) {
      const body = flow.loopBody(index);
      const inner = [...body].filter((member) => member !== index && flow.isLoopHeader(member));
      for (const header of inner) for (const member of flow.loopBody(header)) body.delete(member);
      return new Set(
        [...body].flatMap((member) => [...this.summaries[member].loads.keys()]).filter((cell) => live.has(cell)),
      );
    }
    if (flow.entries.includes(index)) return new Set();
    // Any backward edge to here goes by way of dispatch, which leaves the function.
    const before = flow.predecessors[index].filter((from) => !flow.isBackward(from, index));
    return new Set([...live].filter((cell) => before.every((from) => this.heldAtExit(from, cell))));
  }
}
