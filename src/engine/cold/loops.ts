/**
 * The dispatch loops, for programs and for traces. They are written once, as machine code, and spelt for both back
 * ends when the package is built. Each takes a budget of instructions and returns an `Outcome`:
 *
 *     while there is budget:
 *       find the site of the next block, and count it
 *       call its region if it has one; otherwise, for each word up to a branch:
 *         decode it, and call its form's function; if that declines, ask the host to evaluate it
 *
 * Cold words are fetched each time that they run, so cold code needs no invalidating.
 *
 * Stitched code calls the nested loop, which runs only regions, until the program counter is at the site in `until`. It
 * returns the budget, and leaves anything else to the main loop.
 */
import { PAGE_SIZE, Slot, TRACE } from '../../../runtime/layout.js';
import type { HostCall } from '../../ir/function.js';
import { BRANCH_GROUP, SYSTEM_GROUP } from '../../isa/groups.js';
import type { MachineFunction, Term, Variable, WordOp } from '../../lower/machine.js';
import type { Host } from '../../optimize/pass.js';
import { field, type Operand, type Place, Sketch, slot } from './sketch.js';
import {
  Accesses,
  Control,
  Decoding,
  FunctionNumber,
  HASH_FACTOR,
  KEY_SHIFT,
  Mode,
  Outcome,
  Pages,
  Site,
  SiteFlag,
  TraceBlock,
  UNWINDING,
} from './tables.js';

const INT31 = 0x7fffffff;

function decode(s: Sketch, word: Variable, entry: Variable): void {
  const look = (table: Term, index: Term): void =>
    s.set(entry, s.load(field(s.op('add', table, s.op('shl', index, 2)))));
  look(s.load(slot(Control.decoding)), s.op('shr_u', word, Decoding.rootShift));
  s.nest('loop', 'tables', () =>
    s.when(s.op('and', entry, Decoding.isTable), () => {
      const bits = s.op('shr_u', word, s.op('and', entry, Decoding.shiftMask));
      look(s.op('and', entry, INT31 & -256), s.op('and', bits, Decoding.tableMask));
      s.jump('tables');
    }),
  );
}

/** Takes a word, and calls whatever function its form has by now. */
export function callingForm(host: Host): MachineFunction {
  const s = new Sketch(host);
  const [word, entry] = [s.local('word'), s.local('entry')];
  s.set(word, s.op('and', s.input, 0xffffffff));
  decode(s, word, entry);
  s.invoke(entry, s.op('shr_u', entry, Decoding.numberShift), word);
  return s.finish(entry);
}

export function dispatchLoop(kind: 'program' | 'trace' | 'nested', host: Host): MachineFunction {
  const s = new Sketch(host);
  const operator = (op: WordOp) => (a: Operand, b: Operand) => s.op(op, a, b);
  const [add, sub, mul, and, xor, shl, shr] = (['add', 'sub', 'mul', 'and', 'xor', 'shl', 'shr_u'] as const).map(
    operator,
  );
  const [eq, ne, lt, ge, below] = (['eq', 'ne', 'lt_s', 'ge_s', 'lt_u'] as const).map(operator);
  const get = (offset: number): Term => s.load(slot(offset));
  const locals = 'site previous entered low high pointer room flags word entry answer outcome mode yieldAt noted';
  const [site, previous, entered, low, high, pointer, room, flags, word, entry, answer, outcome, mode, yieldAt, noted] =
    locals.split(' ').map((name) => s.local(name));
  const budget = s.input;
  const ofSite = (offset: number): Term => s.load(field(site, offset));
  const increment = (place: Place, by: number): void => s.store(place, add(s.load(place), by));
  /** A trace's `pointer` counts words, so that JavaScript can index them. */
  const wordAt = (index: Operand): Term =>
    s.load(kind === 'trace' ? slot(TRACE, shl(add(pointer, index), 2)) : field(add(pointer, shl(index, 2))));
  const isIn = ({ mask, bits }: { mask: number; bits: number }): Term =>
    eq(and(shr(word, 24), mask >>> 24), bits >>> 24);

  function returnIf(condition: Operand, result: number): void {
    s.when(condition, () => {
      if (kind !== 'nested') s.set(outcome, result);
      s.jump('done');
    });
  }

  function callHost(callee: HostCall): void {
    s.call(answer, callee, word, budget);
    s.when(answer, () => {
      s.set(previous, 0);
      s.set(outcome, Outcome.left);
      s.jump('done');
    });
  }

  function settleFlags(): void {
    s.when(get(Slot.flagsKind), () => s.invoke(answer, FunctionNumber.settleFlags, 0));
  }

  /** Measures the next block of a trace. If the words run out first, they run with no site. */
  function scanTrace(): void {
    s.set(pointer, sub(shr(get(Slot.traceEnd), 2), budget));
    s.set(low, 0);
    s.set(high, 0);
    s.nest('block', 'scanned', () =>
      s.nest('loop', 'scan', () => {
        s.set(word, wordAt(high));
        s.set(high, add(high, 1));
        s.set(low, and(mul(add(xor(low, shr(low, 15)), word), HASH_FACTOR), INT31));
        s.when(and(isIn(BRANCH_GROUP), xor(isIn(SYSTEM_GROUP), 1)), () => {
          s.set(low, and(add(low, mul(get(Slot.pc), get(Control.pcFactor))), INT31));
          s.jump('scanned');
        });
        s.when(eq(high, budget), () => {
          s.set(site, 0);
          s.set(room, high);
          returnIf(eq(mode, Mode.find), Outcome.found);
          s.set(flags, get(Control.traceFlags));
          s.jump('found');
        });
        s.jumpIf(lt(high, TraceBlock.leastPeriod), 'scan');
        s.jumpIf(and(eq(wordAt(high), wordAt(0)), eq(wordAt(add(high, 1)), wordAt(1))), 'scanned');
        s.jumpIf(lt(high, TraceBlock.leastUnbroken), 'scan');
        s.jumpIf(and(lt(high, TraceBlock.most), ne(and(shr(mul(word, HASH_FACTOR), 26), 31), 0)), 'scan');
      }),
    );
  }

  function addSite(bucket: Place): void {
    const ofPages = (offset: number): Place => field(get(Control.pages), offset);
    const ofPage = (offset: number): Term => s.load(field(pointer, offset));
    const offset = and(low, PAGE_SIZE - 1);
    s.set(pointer, add(get(Control.pages), mul(and(shr(low, 12), Pages.entries - 1), Pages.size)));
    returnIf(s.op('or', ne(ofPage(Pages.tag), add(shr(low, 12), 1)), ne(ofPage(Pages.high), high)), Outcome.unknown);
    returnIf(s.op('or', and(low, 3), eq(s.load(ofPages(Pages.free)), s.load(ofPages(Pages.end)))), Outcome.unknown);
    s.set(site, s.load(ofPages(Pages.free)));
    increment(ofPages(Pages.free), Site.size);
    const fields = {
      low,
      high,
      next: s.load(bucket),
      words: add(ofPage(Pages.host), offset),
      room: shr(sub(PAGE_SIZE, offset), 2),
      due: ofPage(Pages.due),
    };
    for (const [name, value] of Object.entries(fields)) s.store(field(site, Site[name as keyof typeof fields]), value);
    s.store(bucket, site);
  }

  function findSite(): void {
    const index = and(shr(low, KEY_SHIFT[kind === 'trace' ? kind : 'program']), get(Control.bucketMask));
    const bucket = field(add(get(Control.buckets), shl(index, 2)));
    s.set(site, s.load(bucket));
    s.nest('loop', 'chain', () => {
      if (kind === 'program') s.when(eq(site, 0), () => addSite(bucket));
      else returnIf(eq(site, 0), Outcome.unknown);
      s.when(s.op('or', ne(ofSite(Site.low), low), ne(ofSite(Site.high), high)), () => {
        s.set(site, ofSite(Site.next));
        s.jump('chain');
      });
    });
    s.set(room, ofSite(Site.room));
    returnIf(eq(room, 0), Outcome.unknown);
    s.set(flags, ofSite(Site.flags));
    s.when(previous, () =>
      s.when(ne(s.load(field(previous, Site.follower)), site), () => {
        s.store(field(previous, Site.otherFollower), s.load(field(previous, Site.follower)));
        s.store(field(previous, Site.follower), site);
      }),
    );
  }

  /** Goes on to the next block, unless the region runs nothing. */
  function runRegion(): void {
    s.when(entered, () => {
      returnIf(eq(get(Control.untilPassage), 0), Outcome.passage);
      increment(slot(Control.untilPassage), -1);
    });
    s.when(eq(and(flags, SiteFlag.defersFlags), 0), settleFlags);
    increment(slot(Control.hits), 1);
    if (kind === 'nested') increment(field(site, Site.heat), 1);
    s.store(slot(Slot.entry), ofSite(Site.entry));
    s.store(slot(Control.previous), 0);
    s.store(slot(Control.entered), site);
    if (kind === 'program') s.store(slot(Control.depth), 0);
    s.invoke(answer, ofSite(Site.code), budget);
    if (kind === 'program') s.store(slot(Slot.yieldAt), yieldAt);
    s.set(entered, get(Control.entered));
    s.set(previous, get(Control.previous));
    s.when(ne(answer, budget), () => {
      s.set(budget, answer);
      returnIf(lt(budget, 0), Outcome.bailedOut);
      s.jump('blocks');
    });
  }

  /** `low` and `high` are free by now, and hold the key and its entry. */
  function noteAccess(): void {
    s.set(low, kind === 'trace' ? and(add(mul(wordAt(1), HASH_FACTOR), word), INT31) : pointer);
    s.set(high, and(shr(mul(low, HASH_FACTOR), 15), Accesses.entries - 1));
    const of = (offset: number): Place => slot(Accesses.start + offset, mul(high, Accesses.size));
    const [address, upper] = [get(Slot.lastAddress), get(Slot.lastAddress + 4)];
    s.when(ne(s.load(of(Accesses.key)), low), () => {
      s.store(of(Accesses.key), low);
      s.store(of(Accesses.high), upper);
      s.store(of(Accesses.lowest), address);
      s.store(of(Accesses.highest), address);
    });
    s.when(ne(s.load(of(Accesses.high)), upper), () => {
      s.store(of(Accesses.lowest), 0);
      s.store(of(Accesses.highest), -1);
    });
    s.when(below(address, s.load(of(Accesses.lowest))), () => s.store(of(Accesses.lowest), address));
    s.when(below(s.load(of(Accesses.highest)), address), () => s.store(of(Accesses.highest), address));
  }

  function advancePc(): void {
    increment({ ...slot(Slot.pc), size: host.wordBits / 8 }, 4);
    if (host.wordBits === 32) s.when(below(get(Slot.pc), 4), () => increment(slot(Slot.pc + 4), 1));
  }

  function runCold(): void {
    settleFlags();
    s.set(previous, site);
    s.set(entered, 0);
    s.when(lt(budget, room), () => s.set(room, budget));
    s.when(and(flags, SiteFlag.beforeBlock), () => callHost('beforeBlock'));
    s.nest('loop', 'words', () => {
      s.set(word, wordAt(0));
      s.when(and(flags, SiteFlag.beforeInstruction), () => {
        callHost('beforeInstruction');
        s.set(word, wordAt(0));
      });
      decode(s, word, entry);
      s.nest('block', 'ran', () => {
        s.invoke(answer, shr(entry, Decoding.numberShift), word);
        s.when(lt(answer, 0), () => {
          callHost('evaluate');
          s.jump('ran');
        });
        s.when(and(entry, Decoding.branches), () => {
          s.set(budget, add(budget, -1));
          s.jump('blocks');
        });
        advancePc();
      });
      s.when(and(entry, noted), noteAccess);
      s.set(budget, add(budget, -1));
      s.set(pointer, add(pointer, kind === 'trace' ? 1 : 4));
      s.set(room, add(room, -1));
      s.jumpIf(room, 'words');
    });
    callHost('fallThrough');
    s.jump('blocks');
  }

  const readPc = (): void => [low, high].forEach((half, k) => s.set(half, get(Slot.pc + k * 4)));

  s.set(previous, get(Control.previous));
  if (kind === 'nested') {
    const until = s.local('until');
    s.set(until, get(Control.until));
    s.nest('block', 'returned', () => {
      s.nest('block', 'done', () =>
        s.nest('loop', 'blocks', () => {
          readPc();
          const isAt = (half: Operand, offset: number): Term => eq(half, s.load(field(until, offset)));
          s.jumpIf(and(isAt(low, Site.low), isAt(high, Site.high)), 'returned');
          s.jumpIf(ge(get(Slot.yieldAt), budget), 'done');
          findSite();
          s.jumpIf(eq(ofSite(Site.code), 0), 'done');
          runRegion();
        }),
      );
      s.store(slot(Slot.yieldAt), UNWINDING);
    });
    return s.finish(budget);
  }

  s.set(mode, get(Control.mode));
  s.set(yieldAt, get(Slot.yieldAt));
  s.nest('block', 'done', () =>
    s.nest('loop', 'blocks', () => {
      returnIf(ge(get(Control.pauseAt), budget), Outcome.paused);
      s.nest('block', 'found', () => {
        if (kind === 'trace') scanTrace();
        else readPc();
        findSite();
        if (kind === 'program') s.set(pointer, ofSite(Site.words));
        s.jumpIf(eq(mode, Mode.cold), 'found');
        increment(field(site, Site.heat), 1);
        returnIf(mode, Outcome.found);
        s.when(ofSite(Site.code), () => {
          runRegion();
          s.jump('found');
        });
        returnIf(below(ofSite(Site.due), ofSite(Site.heat)), Outcome.hot);
      });
      // Accesses are noted in a block's first runs, in a sample of the others, and after a guard has failed.
      const isSampled = s.op(
        'or',
        below(ofSite(Site.heat), Accesses.period),
        eq(and(ofSite(Site.heat), Accesses.period - 1), 0),
      );
      s.set(noted, mul(s.op('or', isSampled, ne(mode, Mode.usual)), Decoding.accesses));
      s.set(mode, Mode.usual);
      runCold();
    }),
  );
  settleFlags();
  const results = { left: budget, site, low, high, previous, entered };
  for (const [name, value] of Object.entries(results)) s.store(slot(Control[name as keyof typeof results]), value);
  return s.finish(outcome);
}
