/** Names for addresses. */
import { hex, partitionPoint } from '../../runtime/bits.js';

export interface Named {
  readonly name: string;
  readonly address: bigint;
}

export const byAddress = (a: { address: bigint }, b: { address: bigint }): number => Number(a.address - b.address);

export class Names {
  private readonly sorted: Named[];

  constructor(symbols: ReadonlyMap<string, bigint> = new Map()) {
    this.sorted = Array.from(symbols, ([name, address]) => ({ name, address })).sort(byAddress);
  }

  /** The nearest symbol at or below an address. */
  below(address: bigint): Named | undefined {
    return this.sorted[partitionPoint(this.sorted, (symbol) => symbol.address <= address) - 1];
  }

  /** That symbol's name, with `+0x…` unless it is exact. */
  describe(address: bigint): string | undefined {
    const symbol = this.below(address);
    return symbol && (symbol.address === address ? symbol.name : `${symbol.name}+${hex(address - symbol.address)}`);
  }
}
