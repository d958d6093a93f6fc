/** Checks scheduled code against the invariant that schedule.ts states. */
import { LOOKUPS, SPILLS } from '../../runtime/layout.js';
import { type Load, type MachineFunction, overlap, type Statement, type Store, type Term } from './machine.js';

/** What has happened on the way to a statement. */
interface Path {
  /** The term in each temporary. Those of vectors are counted downwards from -1. */
  held: Map<number, Term>;
  readonly stores: Store[];
  /** The loads that ran before every store that they should see had been made. */
  readonly earlyLoads: Load[];
}

function check(holds: boolean, what: string): void {
  if (!holds) throw new Error(`malformed machine code: ${what}`);
}

const slotOf = ({ temporary, isVector }: Term): number => (isVector ? ~temporary : temporary);

const isLaneLoop = (statement: Statement | undefined): boolean => statement?.kind === 'loop' && !!statement.counter;

function verifyLoad(load: Load, { stores, earlyLoads }: Path): void {
  if (load.table) {
    check(
      load.table.stores.every((store) => stores.includes(store)),
      'a table is read before it is stored',
    );
  } else if (load.space === 'state' && load.from >= SPILLS && load.from < LOOKUPS) {
    check(
      stores.some(({ location }) => overlap(location, load)),
      'a spilled value is read before it is stored',
    );
  }
  if (load.time === Infinity) return;
  let at = stores.length - 1;
  for (; at >= 0 && (stores[at].time ?? Infinity) >= load.time; at--)
    check(
      stores[at].time === undefined || !overlap(stores[at].location, load),
      'a load follows a store that overwrites it',
    );
  if ((stores[at]?.time ?? -1) < load.time - 1) earlyLoads.push(load);
}

function verifyStore(store: Store, { stores, earlyLoads }: Path): void {
  const { time = Infinity, location } = store;
  check(!earlyLoads.some((load) => load.time > time && overlap(load, location)), 'a value is read before it is stored');
  stores.push(store);
}

class Verifier {
  /** Is false on the second way through a lane loop, whose locations do not tell one segment from another. */
  private checksMemory = true;

  constructor(private readonly code: MachineFunction) {}

  statements(list: readonly Statement[], path: Path): void {
    for (const statement of list) this.statement(statement, path);
  }

  /** Code that may not run, or may be left early. Nothing after it can count on what it does. */
  private aside(list: readonly Statement[], path: Path): void {
    const [stores, earlyLoads, before] = [path.stores.length, path.earlyLoads.length, path.held];
    path.held = new Map(before);
    this.statements(list, path);
    // Only a lane loop comes back to the block that it is in.
    if (isLaneLoop(list.at(-1)))
      for (const [slot, term] of before) if (path.held.get(slot) !== term) before.delete(slot);
    path.held = before;
    path.stores.length = stores;
    path.earlyLoads.length = earlyLoads;
  }

  private statement(statement: Statement, path: Path): void {
    switch (statement.kind) {
      case 'let': {
        const { term } = statement;
        this.compute(term, path);
        const limit = this.code.temporaries[term.isVector ? 'vectors' : 'words'];
        check(term.temporary >= 0 && term.temporary < limit, 'a temporary is not declared');
        return void path.held.set(slotOf(term), term);
      }
      case 'store':
        if (statement.base) this.use(statement.base, path);
        this.use(statement.value, path);
        return this.checksMemory ? verifyStore(statement, path) : undefined;
      case 'assign':
      case 'return':
        return this.use(statement.value, path);
      case 'if':
        this.use(statement.condition, path);
        return this.aside(statement.body, path);
      case 'switch':
        this.use(statement.index, path);
        return statement.cases.forEach((body) => this.aside(body ?? [], path));
      case 'block':
      case 'loop':
        if (isLaneLoop(statement)) return this.laneLoop(statement.body, path);
        // No temporary lives from one basic block to another.
        path.held.clear();
        return this.aside(statement.body, path);
      case 'call':
        return statement.args.forEach((arg) => this.use(arg, path));
      case 'invoke':
        return [statement.number, statement.input].forEach((arg) => this.use(arg, path));
      default:
    }
  }

  private laneLoop(body: readonly Statement[], path: Path): void {
    this.statements(body, path);
    this.checksMemory = false;
    this.statements(body, path);
    this.checksMemory = true;
  }

  private use(term: Term, path: Path): void {
    if (term.temporary < 0) this.compute(term, path);
    else check(path.held.get(slotOf(term)) === term, 'a temporary is used when it does not hold its value');
  }

  private compute(term: Term, path: Path): void {
    for (const arg of term.args) if (arg.op !== 'table') this.use(arg, path);
    if (term.load && this.checksMemory) verifyLoad(term.load, path);
  }
}

/** Throws if anything is read before it is stored or after it is overwritten, in memory or in a temporary. */
export function verifyMachineCode(code: MachineFunction): void {
  new Verifier(code).statements(code.body, { held: new Map(), stores: [], earlyLoads: [] });
}
