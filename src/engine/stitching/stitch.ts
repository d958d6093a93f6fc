/** Makes one module of several stitched functions. V8 compiles each when it is first called, and again if it gets hot. */
import { OPERANDS, Slot } from '../../../runtime/layout.js';
import type { RegisterFile } from '../../../runtime/register-file.js';
import type { Window } from '../../../runtime/tlb.js';
import type { Emitted } from '../../backends/backend.js';
import { encodeBody, exportsOf } from '../../backends/wasm/module.js';
import { Branch } from '../../backends/wasm/template.js';
import type { Functions, Run } from '../cold/functions.js';
import type { Sites } from '../cold/sites.js';
import { Site } from '../cold/tables.js';
import { LIMITS } from '../limits.js';
import type { BasicBlock, BlockSource, Holder } from '../regions/basic-block.js';
import type { Expectations } from '../regions/windows.js';
import { orderOf } from './layout.js';
import { Link } from './links.js';
import { type Exits, ProgramStitcher, unlinkedCall } from './program-stitcher.js';
import { branchOf, IMPORTS, type Surroundings } from './stitcher.js';
import { TraceStitcher } from './trace-stitcher.js';

/** A function to be made. */
export interface Commission<Block> {
  readonly blocks: readonly Block[];
  readonly number: number;
  readonly name: string;
}

export interface Stitched<Block> extends Emitted {
  /** In the order of their entries. */
  readonly blocks: readonly Block[];
  readonly links: readonly Link[];
  readonly stack: Window | undefined;
  readonly expectations: Expectations | undefined;
}

interface Written<Block> extends Pick<Stitched<Block>, 'blocks' | 'expectations'> {
  readonly body: Uint8Array;
  /** The index in the table for each site that it calls. */
  readonly callees: ReadonlyMap<number, number>;
}

/** A return has none, since it must reach the caller that is waiting for it. */
function likelyTargets({ site, followers }: BasicBlock, source: BlockSource<Holder>): number[] {
  if (followers.length > LIMITS.likelyTargets || followers.some((to) => source.followsCall(to))) return [];
  return [Site.follower, Site.otherFollower].map((field) => source.sites.get(site, field)).filter(Boolean);
}

function exitsOf(block: BasicBlock, source: BlockSource<Holder>, registers: RegisterFile): Exits {
  const { sites } = source;
  const { site, length, forms, words } = block;
  const branch = branchOf(block);
  const next = sites.near(site, length * 4);
  if (branch === Branch.none) return { branch, target: 0, next, likely: [] };
  if (branch === Branch.indirect) return { branch, target: 0, next, likely: likelyTargets(block, source) };
  forms[length - 1].function!.run(words[length - 1], registers.base);
  const target = sites.near(site, length * 4 - 4 + registers.views.i32[OPERANDS >> 2]);
  // Stitched code does not note where its direct branches go, and the optimiser will want to know.
  block.noteFollower(target);
  if (branch === Branch.conditional) block.noteFollower(next);
  return { branch, target, next, likely: [] };
}

/** The sites that a block of a program may branch straight to. */
function reachedBy({ branch, target, next }: Exits, links: boolean): number[] {
  if (branch === Branch.none || links) return [next];
  return branch === Branch.conditional ? [next, target] : branch === Branch.always ? [target] : [];
}

/** Puts blocks in the order that their code will have, and gives each one's successors by index, the hottest first. */
function arrange<Block extends BasicBlock>(
  members: readonly Block[],
  sites: Sites,
  reachedFrom: (block: Block) => readonly number[],
): [Block[], number[][]] {
  const hottest = members.toSorted((a, b) => b.totalHeat(sites) - a.totalHeat(sites));
  const ranks = new Map(hottest.map(({ site }, rank) => [site, rank]));
  const successors = hottest.map((block) => {
    const own: number[] = [];
    for (const site of reachedFrom(block)) if (ranks.has(site)) own.push(ranks.get(site)!);
    return own.length > 1 ? own.sort((a, b) => a - b).slice(0, LIMITS.likelyInTrace) : own;
  });
  const order = orderOf(successors);
  const indices = new Int32Array(order.length);
  order.forEach((rank, index) => (indices[rank] = index));
  return [order.map((rank) => hottest[rank]), order.map((rank) => successors[rank].map((next) => indices[next]))];
}

/** The module's table has its functions, then the one for unlinked calls, and then an entry for each link. */
export function stitch<Block extends BasicBlock>(
  commissions: readonly Commission<Block>[],
  source: BlockSource<Holder>,
  stack: Window | undefined,
  expect: (blocks: readonly Block[]) => Expectations | undefined,
  { linkage, loops }: Functions,
): Stitched<Block>[] {
  const { sites } = source;
  const { registers } = linkage;
  let tableSize = commissions.length + 1;

  function write({ blocks: members, number }: Commission<Block>): Written<Block> {
    const { isInTrace } = members[0];
    const exits = new Map(isInTrace ? [] : members.map((block) => [block, exitsOf(block, source, registers)]));
    const [blocks, successors] = arrange(members, sites, (block) =>
      isInTrace ? block.followers : reachedBy(exits.get(block)!, block.links),
    );
    const expectations = expect(blocks);
    const surroundings: Surroundings = { registers, sites, stack, expectations };
    const callees = new Map<number, number>();
    const linkTo = (site: number): number => callees.get(site) ?? callees.set(site, tableSize++).get(site)!;
    const ordered = blocks.map((block) => exits.get(block)!);
    const stitcher = isInTrace
      ? new TraceStitcher(blocks, successors, surroundings)
      : new ProgramStitcher(blocks, successors, surroundings, ordered, number, linkTo);
    return { blocks, body: stitcher.body(), callees, expectations };
  }

  let written: Written<Block>[];
  registers.setLow(Slot.wantsOperands, 1);
  try {
    written = commissions.map(write);
  } finally {
    registers.setLow(Slot.wantsOperands, 0);
  }
  const contents = {
    bodies: [...written.map(({ body }) => body), encodeBody([], unlinkedCall(registers.base))],
    names: commissions.map(({ name }) => name),
    imports: IMPORTS,
    tableSize,
  };
  const table = exportsOf(contents, registers, { ...linkage.host, ...loops }).table as WebAssembly.Table;
  const unlinked = table.get(commissions.length) as Run;
  return written.map(({ blocks, body, callees, expectations }, index) => ({
    blocks,
    run: table.get(index) as Emitted['run'],
    bytes: body.length,
    stack,
    expectations,
    links: Array.from(callees, ([site, at]) => new Link(site, table, at, unlinked)),
  }));
}
