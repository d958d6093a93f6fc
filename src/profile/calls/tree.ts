/** From the nodes that the tracker has grown to the call tree of a profile. */
import { hex, partitionPoint } from '../../../runtime/bits.js';
import type { Names } from '../names.js';
import type { CallNode, CallTree } from '../profile.js';
import { type Nodes, TOP } from './nodes.js';

/** `br x17`, with which a stub of the procedure linkage table ends. */
const STUB_END = 0xd61f0220;
/** The first stub is the one that has `stp x16, x30, [sp, #-16]!`. It leads to the dynamic linker. */
const FIRST_STUB_PUSH = 0xa9bf7bf0;
const MAX_STUB_LENGTH = 6;

/** The words of the block that starts at an address. */
export type WordsAt = (address: bigint) => Uint32Array | undefined;

class Branch {
  calls = 0;
  instructions = 0;
  inclusive = 0;
  /** The last function that it has been seen to jump to. */
  jumpsTo: Branch | undefined;
  readonly children = new Map<bigint, Branch>();

  constructor(
    readonly address: bigint,
    readonly parent: Branch | undefined,
  ) {}
}

/** Functions start at symbols, and at whatever has been called. A jump that passes no such start is no tail call. */
function sameFunction(nodes: Nodes, names: Names): (a: bigint, b: bigint) => boolean {
  const called = new Set<bigint>();
  for (let node = 1; node < nodes.count; node++)
    if (!nodes.isJump(node) && nodes.parentOf(node) !== TOP) called.add(nodes.addressOf(node));
  const sorted = [...BigUint64Array.from(called).sort()];
  const rank = (address: bigint): number => partitionPoint(sorted, (start) => start <= address);
  return (a, b) => rank(a) === rank(b) && names.below(a) === names.below(b);
}

/** Returns the branch above all roots. */
function grow(nodes: Nodes, names: Names): Branch {
  const isSame = sameFunction(nodes, names);
  const all = [new Branch(0n, undefined)];
  const byNode = [all[0]];
  for (let node = 1; node < nodes.count; node++) {
    const [parent, address] = [byNode[nodes.parentOf(node)], nodes.addressOf(node)];
    let branch = parent;
    if (!nodes.isJump(node) || !isSame(parent.address, address)) {
      if (!parent.children.has(address)) parent.children.set(address, all[all.push(new Branch(address, parent)) - 1]);
      branch = parent.children.get(address)!;
      branch.calls += nodes.calls[node];
      if (nodes.isJump(node)) parent.jumpsTo = branch;
    }
    branch.instructions += nodes.instructions[node];
    byNode.push(branch);
  }
  for (const branch of all.reverse()) {
    branch.inclusive += branch.instructions;
    if (branch.parent) branch.parent.inclusive += branch.inclusive;
  }
  return byNode[TOP];
}

export function callTreeOf(nodes: Nodes, names: Names, wordsAt: WordsAt, signalReturns: ReadonlySet<number>): CallTree {
  const known = new Map<bigint, string>();
  function nameOf({ address, jumpsTo }: Branch): string {
    if (signalReturns.has(Number(BigInt.asIntN(32, address)))) return '(signal)';
    const words = wordsAt(address);
    const isStub =
      words?.at(-1) === STUB_END && words.length <= MAX_STUB_LENGTH && names.below(address)?.address !== address;
    if (!isStub) return names.describe(address) ?? hex(address);
    if (words.includes(FIRST_STUB_PUSH)) return '(lazy binding)';
    const target = jumpsTo && wordsAt(jumpsTo.address)?.includes(FIRST_STUB_PUSH) ? jumpsTo.jumpsTo?.jumpsTo : jumpsTo;
    return target ? `${names.describe(target.address) ?? hex(target.address)}@plt` : hex(address);
  }

  const list: CallNode[] = [];
  function add({ children }: Branch, parent: number | undefined): void {
    for (const child of [...children.values()].sort((a, b) => b.inclusive - a.inclusive)) {
      const { address, calls, instructions, inclusive } = child;
      if (inclusive === 0) return;
      if (!known.has(address)) known.set(address, nameOf(child));
      add(child, list.push({ name: known.get(address)!, address, parent, calls, instructions, inclusive }) - 1);
    }
  }
  add(grow(nodes, names), undefined);
  // A run that starts once the tree is full has no node, and no caller either.
  const instructions = nodes.instructions[TOP];
  if (instructions > 0)
    list.push({
      name: '(other runs)',
      address: 0n,
      parent: undefined,
      calls: 1,
      instructions,
      inclusive: instructions,
    });
  return { nodes: list, isTruncated: nodes.isTruncated };
}
