/** Order, dominators and loops of a control-flow graph that may have several entries. */

/** Stands for the caller, which leads to every entry. */
export const ROOT = -1;

export class Flow {
  /** The reachable nodes in reverse postorder. */
  readonly order: number[] = [];
  readonly predecessors: number[][];
  /** Each node's immediate dominator. */
  readonly dominator: number[] = [];
  private readonly rank: number[] = [];
  private readonly headers: (boolean | undefined)[] = [];

  constructor(
    readonly successors: readonly (readonly number[])[],
    readonly entries: readonly number[],
  ) {
    this.predecessors = successors.map(() => []);
    const seen = new Set<number>();
    const visit = (node: number): void => {
      if (seen.has(node)) return;
      seen.add(node);
      for (let i = 0; i < successors[node].length; i++) {
        this.predecessors[successors[node][i]].push(node);
        visit(successors[node][i]);
      }
      this.order.push(node);
    };
    entries.forEach(visit);
    this.order.reverse().forEach((node, position) => (this.rank[node] = position));
    this.findDominators();
  }

  isBackward(from: number, to: number): boolean {
    return this.rank[to] <= this.rank[from];
  }

  dominates(a: number, b: number): boolean {
    while (b !== ROOT && this.rank[b] > this.rank[a]) b = this.dominator[b];
    return a === b;
  }

  /** Whether an edge closes a loop that can only be entered through its target. */
  closesLoop(from: number, to: number): boolean {
    return this.isBackward(from, to) && this.dominates(to, from);
  }

  isLoopHeader(node: number): boolean {
    return (this.headers[node] ??= this.predecessors[node].some((from) => this.closesLoop(from, node)));
  }

  loopBody(header: number): Set<number> {
    const body = new Set([header]);
    const work = this.predecessors[header].filter((from) => this.closesLoop(from, header));
    for (let node = work.pop(); node !== undefined; node = work.pop()) {
      if (!body.has(node)) work.push(...this.predecessors[node]);
      body.add(node);
    }
    return body;
  }

  /** The targets of backward edges that close no such loop. They go by way of dispatch, which only finds entries. */
  get tangledTargets(): number[] {
    const isTangled = (from: number, to: number): boolean => this.isBackward(from, to) && !this.dominates(to, from);
    return this.order.filter((to) => this.predecessors[to].some((from) => isTangled(from, to)));
  }

  /** Cooper, Harvey and Kennedy's iteration. */
  private findDominators(): void {
    const { dominator, order, rank } = this;
    const common = (a: number, b: number): number => {
      while (a !== b && a !== ROOT && b !== ROOT) {
        if (rank[a] > rank[b]) a = dominator[a];
        else b = dominator[b];
      }
      return a === b ? a : ROOT;
    };
    const entries = new Set(this.entries);
    for (let changed = true; changed;) {
      changed = false;
      for (let at = 0; at < order.length; at++) {
        const node = order[at];
        const before = this.predecessors[node];
        let found = entries.has(node) ? ROOT : undefined;
        for (let i = 0; i < before.length; i++)
          if (dominator[before[i]] !== undefined) found = found === undefined ? before[i] : common(found, before[i]);
        changed ||= dominator[node] !== found;
        dominator[node] = found!;
      }
    }
  }
}
