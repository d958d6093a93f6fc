/**
 * Keeps registers in locals from one basic block to the next. Every write still goes to the register file as well, so
 * leaving a function, for whatever reason, needs no writing back.
 */
import { LANE_WIDTHS, REGISTERS_END, Z } from '../../runtime/layout.js';
import type { Flow } from '../ir/flow.js';
import { nameOfPlace } from '../ir/print.js';
import type { LoweredBlock } from './block.js';
import type { Graph } from './graph.js';
import { type Location, overlap, type Store, type Term, type Variable } from './machine.js';

/** Some bytes of the register file that are loaded and stored as a whole. */
interface Cell extends Location, Variable {}

/** What a block does with cells. */
interface Summary {
  /** The loads of what cells hold on entry. */
  readonly loads: Map<Cell, Term[]>;
  /** The last store that touches each granule of the register file. */
  readonly lastStore: Map<number, Store>;
}

export interface Move {
  readonly variable: Variable;
  readonly value: Term;
}

const GRANULE = 4;

export class Carrier {
  /** The cells that any block carries. */
  readonly variables = new Set<Cell>();
  private readonly cells = new Map<number, Cell>();
  private readonly summaries: Summary[] = [];
  /** The cells whose values on entry to each block are read, there or later. */
  private readonly live: Set<Cell>[] = [];
  /** The cells that are in their locals on entry to each block. */
  private readonly carried: Set<Cell>[] = [];

  constructor(
    blocks: readonly LoweredBlock[],
    private readonly flow: Flow,
  ) {
    const { order } = flow;
    order.forEach((index) => {
      this.summaries[index] = this.summarize(blocks[index]);
      this.live[index] = new Set();
    });
    order.forEach((index) => this.summaries[index].loads.forEach((_, cell) => this.enliven(index, cell)));
    order.forEach((index) => (this.carried[index] = this.choose(index)).forEach((cell) => this.carry(index, cell)));
  }

  /** What an edge must do to fill the locals of its target. `from` is absent for an edge from outside. */
  moves(from: number | undefined, to: number, graph: Graph): Move[] {
    const moves: Move[] = [];
    this.carried[to].forEach((cell) => {
      const held = from === undefined ? undefined : this.heldAtExit(from, cell);
      if (held !== 'unchanged' && held?.variable !== cell)
        moves.push({ variable: cell, value: valueOf(cell, held, graph) });
    });
    return moves;
  }

  private carry(index: number, cell: Cell): void {
    this.variables.add(cell);
    const loads = this.summaries[index].loads.get(cell);
    for (let i = 0; loads && i < loads.length; i++) {
      loads[i].op = 'variable';
      loads[i].variable = cell;
      loads[i].load = undefined;
    }
  }

  private heldAtExit(index: number, cell: Cell): Term | 'unchanged' | undefined {
    const { loads, lastStore } = this.summaries[index];
    const store = lastStore.get(Math.floor(cell.from / GRANULE));
    for (let at = cell.from + GRANULE; at < cell.to; at += GRANULE)
      if (lastStore.get(Math.floor(at / GRANULE)) !== store) return undefined;
    if (!store) return this.carried[index].has(cell) ? 'unchanged' : loads.get(cell)?.[0];
    const isExact = !store.base && store.location.from === cell.from && store.location.size === cell.size;
    return isExact && store.value.isVector === cell.isVector ? store.value : undefined;
  }

  private cellOf({ load, args, isVector }: Term, wordBits: number): Cell | undefined {
    const { space, size, from, to, signed, splats } = load!;
    if (space !== 'state' || args.length > 0 || signed || splats || size < GRANULE || from % GRANULE !== 0)
      return undefined;
    // A host without vectors has too few registers for their lanes.
    const limit = isVector || wordBits === 64 ? REGISTERS_END : LANE_WIDTHS;
    if (to > limit || (isVector && (size < 16 || from < Z))) return undefined;
    let cell = this.cells.get(from * 32 + size);
    if (!cell) {
      const isUsual = isVector || (size === wordBits / 8 && from < Z);
      const name = nameOfPlace(from).replace('+', '_') + (isUsual ? '' : `_u${size * 8}`);
      this.cells.set(from * 32 + size, (cell = { space, size, displacement: from, from, to, name, isVector }));
    }
    return cell;
  }

  private summarize({ context: { stores, graph }, uses }: LoweredBlock): Summary {
    const lastStore = new Map<number, Store>();
    for (let i = 0; i < stores.length; i++) {
      const { space, from, to } = stores[i].location;
      const end = space === 'state' ? Math.min(to, REGISTERS_END) : 0;
      for (let granule = Math.floor(from / GRANULE); granule * GRANULE < end; granule++)
        lastStore.set(granule, stores[i]);
    }
    const loads = new Map<Cell, Term[]>();
    for (let i = 0; i < uses.loads.length; i++) {
      const term = uses.loads[i];
      const cell = this.cellOf(term, graph.bits);
      if (!cell || isStoredBefore(cell, term.load!.time, stores)) continue;
      if (!loads.get(cell)?.push(term)) loads.set(cell, [term]);
    }
    return { loads, lastStore };
  }

  private enliven(index: number, cell: Cell): void {
    if (this.live[index].has(cell)) return;
    this.live[index].add(cell);
    const before = this.flow.predecessors[index];
    for (let i = 0; i < before.length; i++)
      if (!this.summaries[before[i]].lastStore.has(cell.from / GRANULE)) this.enliven(before[i], cell);
  }

  /** A loop carries what it reads. Any other block takes what all its predecessors have at hand. */
  private choose(index: number): Set<Cell> {
    const { flow } = this;
    const live = this.live[index];
    const chosen = new Set<Cell>();
    if (flow.isLoopHeader(index)) {
      const body = flow.loopBody(index);
      body.forEach((header) => {
        if (header !== index && flow.isLoopHeader(header))
          flow.loopBody(header).forEach((member) => body.delete(member));
      });
      body.forEach((member) => this.summaries[member].loads.forEach((_, cell) => live.has(cell) && chosen.add(cell)));
    } else if (!flow.entries.includes(index)) {
      const before = flow.predecessors[index];
      live.forEach((cell) => {
        // Any backward edge to here goes by way of dispatch, which leaves the function.
        for (let i = 0; i < before.length; i++)
          if (!flow.isBackward(before[i], index) && !this.heldAtExit(before[i], cell)) return;
        chosen.add(cell);
      });
    }
    return chosen;
  }
}

function isStoredBefore(cell: Cell, time: number, stores: readonly Store[]): boolean {
  for (let i = 0; i < stores.length && stores[i].time! < time; i++) if (overlap(stores[i].location, cell)) return true;
  return false;
}

/** What a cell holds, from the term that was last in it if that is known, and otherwise from memory. */
function valueOf(cell: Cell, held: Term | undefined, graph: Graph): Term {
  const { space, size, displacement, from, to, isVector } = cell;
  if (!held) {
    const term = graph.fresh('load', [], isVector);
    term.load = { space, size, displacement, from, to, signed: false, time: Infinity, splats: false, table: undefined };
    return term;
  }
  if (!held.variable || size * 8 < graph.bits) return isVector ? held : graph.extend(held, size * 8, false);
  // A copy of another local may need a temporary, which the block's own uses of that local must not see.
  const copy = graph.fresh('variable', [], isVector);
  copy.variable = held.variable;
  return copy;
}
