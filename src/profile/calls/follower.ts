/**
 * Follows the log in generated code, which is several times as quick as `Stack`. It knows only plain returns, and the
 * calls and jumps that it has seen `Stack` follow from the same node. It hands any other event back.
 */
import { PAGE_SIZE } from '../../../runtime/layout.js';
import { field, type Operand, type Place, Sketch } from '../../engine/cold/sketch.js';
import { HASH_FACTOR } from '../../engine/cold/tables.js';
import type { Core } from '../../engine/core.js';
import type { MachineFunction, Term, WordOp } from '../../lower/machine.js';
import type { Host } from '../../optimize/pass.js';
import { Event, Transfer, TRANSFER_MASK } from './log.js';
import { MAX_NODES, type Nodes } from './nodes.js';
import { Frame, type Stack } from './stack.js';

/** The 32-bit fields of a known way from one node to another. `key` is the target's low half, plus its `Transfer`. */
const Edge = { from: 0, key: 1, high: 2, to: 3, count: 4, size: 8 } as const;
const [EDGES, FRAMES] = [2 ** 15, 2 ** 14];
const NODE_FACTOR = 0x9e37;

/** What the code is told and tells back. `top` and `end` are buffer offsets. */
const State = { node: 0, top: 1, budget: 2, end: 3 } as const;

/** Where each table starts, in bytes. */
const EDGES_AT = PAGE_SIZE;
const INSTRUCTIONS_AT = EDGES_AT + EDGES * Edge.size * 4;
const FRAMES_AT = INSTRUCTIONS_AT + MAX_NODES * 8;
const SIZE = FRAMES_AT + FRAMES * Frame.size * 4;

/** Takes the buffer offset of an event, and returns that of the first which it has not followed. */
function followingLoop(host: Host, base: number): MachineFunction {
  const s = new Sketch(host);
  const operator = (op: WordOp) => (a: Operand, b: Operand) => s.op(op, a, b);
  const [add, sub, mul, and, eq, ne] = (['add', 'sub', 'mul', 'and', 'eq', 'ne'] as const).map(operator);
  const [node, top, budget, end, next, edge, transfer, target, place, sum] =
    'node top budget end next edge transfer target place sum'.split(' ').map((name) => s.local(name));
  const state = Object.entries({ node, top, budget, end }).map(
    ([name, local]) => [field(base + State[name as keyof typeof State] * 4), local] as const,
  );
  const at = (record: Operand, index: number): Place => field(record, index * 4);
  const get = (record: Operand, index: number): Term => s.load(at(record, index));
  const event = s.input;

  function increment(counter: Place, by: Operand): void {
    const word = { ...counter, size: host.wordBits / 8 };
    s.set(sum, add(s.load(word), by));
    s.store(word, sum);
    const high = { ...counter, offset: counter.offset + 4 };
    if (host.wordBits === 32) s.when(s.op('lt_u', sum, by), () => s.store(high, add(s.load(high), 1)));
  }

  function findEdge(): void {
    const hash = s.op('shr_u', mul(add(target, mul(node, NODE_FACTOR)), HASH_FACTOR), 16);
    s.set(edge, add(mul(and(hash, EDGES - 1), Edge.size * 4), base + EDGES_AT));
    s.jumpIf(ne(get(edge, Edge.from), node), 'done');
    s.jumpIf(ne(get(edge, Edge.key), add(target, transfer)), 'done');
    s.jumpIf(ne(get(edge, Edge.high), get(event, Event.high)), 'done');
    s.set(next, get(edge, Edge.to));
    increment(at(edge, Edge.count), 1);
  }

  function followEvent(): void {
    s.when(eq(transfer, Transfer.call), () => {
      s.jumpIf(eq(top, base + SIZE - Frame.size * 4), 'done');
      findEdge();
      s.set(top, add(top, Frame.size * 4));
      s.store(at(top, Frame.caller), node);
      s.store(at(top, Frame.returnsTo), get(event, Event.tag));
      s.store(at(top, Frame.sp), get(event, Event.sp));
      s.jump('followed');
    });
    s.jumpIf(ne(get(top, Frame.sp), get(event, Event.sp)), 'done');
    s.when(eq(get(top, Frame.returnsTo), target), () => {
      s.set(next, get(top, Frame.caller));
      s.set(top, sub(top, Frame.size * 4));
      s.jump('followed');
    });
    findEdge();
  }

  for (const [where, local] of state) s.set(local, s.load(where));
  s.nest('block', 'done', () =>
    s.nest('loop', 'events', () => {
      s.jumpIf(eq(event, end), 'done');
      s.set(transfer, and(get(event, Event.tag), TRANSFER_MASK));
      s.set(target, get(event, Event.low));
      s.nest('block', 'followed', followEvent);
      s.set(place, add(mul(node, 8), base + INSTRUCTIONS_AT));
      increment(field(place), sub(budget, get(event, Event.budget)));
      s.set(budget, get(event, Event.budget));
      s.set(node, next);
      s.set(event, add(event, Event.size * 4));
      s.jump('events');
    }),
  );
  for (const [where, local] of state) s.store(where, local);
  return s.finish(event);
}

export class Follower {
  /** The frames of the stack that it last followed, which that stack goes on using. */
  private readonly frames: Int32Array;
  private tenant: Stack | undefined;

  private constructor(
    private readonly ints: Int32Array,
    private readonly nodes: Nodes,
    private readonly base: number,
    private readonly run: (event: number) => number,
  ) {
    this.frames = ints.subarray((base + FRAMES_AT) >> 2, (base + SIZE) >> 2);
  }

  /** Absent if the buffer has no room to spare. The room is the holder's. */
  static create({ registers, settings, compiler }: Core, nodes: Nodes, holder: object): Follower | undefined {
    const { backend, verify } = settings;
    const base = backend && registers.arena.allocateSpare(SIZE, holder);
    if (!backend || base === undefined) return undefined;
    const options = { name: 'a64_follow_calls', verify, isDivisible: false };
    const code = compiler.attempt(options.name, () =>
      backend.emit(followingLoop(backend.host, base), { registers }, options),
    );
    return code && new Follower(registers.arena.ints, nodes, base, code.run);
  }

  /** As `Stack.follow`, for events in the buffer. */
  follow(stack: Stack, start: number, end: number, budget: number, left: number): void {
    const { ints } = this;
    const [state, frames] = [this.base >> 2, (this.base + FRAMES_AT) >> 2];
    let at = start;
    ints[state + State.end] = end << 2;
    while (at < end && this.houses(stack)) {
      ints[state + State.node] = stack.node;
      ints[state + State.top] = (frames + stack.top) << 2;
      ints[state + State.budget] = budget;
      at = this.run(at << 2) >> 2;
      stack.node = ints[state + State.node];
      stack.top = (ints[state + State.top] >> 2) - frames;
      budget = ints[state + State.budget];
      if (at === end) break;
      const { node } = stack;
      const isRepeatable = stack.dependsOnlyOnNode(ints[at + Event.tag], ints[at + Event.sp]);
      stack.follow(ints, at, at + Event.size, budget, (budget = ints[at + Event.budget]));
      if (isRepeatable) this.learn(node, at, stack.node);
      at += Event.size;
    }
    stack.follow(ints, at, end, budget, left);
  }

  /** Adds all that it has counted to the nodes. */
  finish(): void {
    const { nodes, base } = this;
    for (let index = 0; index < EDGES; index++) this.retire(((base + EDGES_AT) >> 2) + index * Edge.size);
    for (let node = 0; node < nodes.count; node++)
      nodes.instructions[node] += this.countAt(((base + INSTRUCTIONS_AT) >> 2) + node * 2);
  }

  /** Moves a stack's frames to where generated code finds them, unless there are too many. */
  private houses(stack: Stack): boolean {
    const { frames, tenant } = this;
    if (stack.frames === frames) return true;
    if (stack.top >= frames.length) return false;
    if (tenant?.frames === frames) tenant.frames = frames.slice(0, tenant.top + Frame.size);
    frames.set(stack.frames.subarray(0, stack.top + Frame.size));
    (this.tenant = stack).frames = frames;
    return true;
  }

  private learn(from: number, event: number, to: number): void {
    const { ints } = this;
    const low = ints[event + Event.low];
    const index = (Math.imul(low + Math.imul(from, NODE_FACTOR), HASH_FACTOR) >>> 16) & (EDGES - 1);
    const edge = ((this.base + EDGES_AT) >> 2) + index * Edge.size;
    this.retire(edge);
    ints[edge + Edge.from] = from;
    ints[edge + Edge.key] = low + (ints[event + Event.tag] & TRANSFER_MASK);
    ints[edge + Edge.high] = ints[event + Event.high];
    ints[edge + Edge.to] = to;
  }

  /** An edge that leads nowhere new is a jump inside a function, or a call that the tree has no room for. */
  private retire(edge: number): void {
    const { ints } = this;
    if (ints[edge + Edge.to] !== ints[edge + Edge.from])
      this.nodes.calls[ints[edge + Edge.to]] += this.countAt(edge + Edge.count);
    ints[edge + Edge.count] = ints[edge + Edge.count + 1] = 0;
  }

  private countAt(index: number): number {
    return (this.ints[index] >>> 0) + this.ints[index + 1] * 2 ** 32;
  }
}
