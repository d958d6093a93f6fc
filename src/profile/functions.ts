/** Totals for each function. */
import type { Named, Names } from './names.js';
import type { BlockProfile, CallTree, FunctionProfile } from './profile.js';

type Totals = { -readonly [Field in keyof FunctionProfile]: FunctionProfile[Field] };

const NO_SYMBOL: Named = { name: '(no symbol)', address: 0n };

function addLanes(totals: Totals, { lanes: instructions, executions }: BlockProfile): void {
  for (const own of instructions) {
    const { lanes = 0, activeLanes = 0, saturatedLanes = 0 } = totals.lanes ?? {};
    totals.lanes = {
      lanes: lanes + own.lanes * (own.executions ?? executions),
      activeLanes: activeLanes + own.activeLanes,
      saturatedLanes: saturatedLanes + own.saturatedLanes,
    };
  }
}

export function functionsOf(blocks: readonly BlockProfile[], { nodes }: CallTree, symbols: Names): FunctionProfile[] {
  // A stripped library names only what it exports. What lies between must not count toward those names.
  const names = symbols.with(nodes.filter(({ parent, address }) => parent !== undefined && symbols.below(address)));
  const bySymbol = new Map<Named, Totals>();
  for (const block of blocks) {
    const symbol = names.below(block.address) ?? NO_SYMBOL;
    const totals = bySymbol.get(symbol) ?? { ...symbol, instructions: 0, time: 0, share: 0 };
    bySymbol.set(symbol, totals);
    totals.instructions += block.instructions;
    totals.time += block.time;
    totals.share += block.share;
    addLanes(totals, block);
  }
  const chain: { index: number; totals: Totals | undefined }[] = [];
  nodes.forEach(({ address, parent, calls, inclusive }, index) => {
    while (chain.length > 0 && chain.at(-1)!.index !== parent) chain.pop();
    const totals = bySymbol.get(names.below(address) ?? NO_SYMBOL);
    if (totals?.address === address) totals.calls = (totals.calls ?? 0) + calls;
    if (totals && !chain.some((outer) => outer.totals === totals))
      totals.inclusive = (totals.inclusive ?? 0) + inclusive;
    chain.push({ index, totals });
  });
  return [...bySymbol.values()].sort((a, b) => b.instructions - a.instructions);
}
