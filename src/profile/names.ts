/** Names for addresses. */
import { hex, partitionPoint } from '../../runtime/bits.js';

export interface Named {
  readonly name: string;
  readonly address: bigint;
}

export const byAddress = (a: { address: bigint }, b: { address: bigint }): number => Number(a.address - b.address);

export class Names {
  private readonly sorted: Named[];

  constructor(symbols: Iterable<readonly [string, bigint]> = []) {
    this.sorted = Array.from(symbols, ([name, address]) => ({ name, address })).sort(byAddress);
  }

  /** With further names, for those of their addresses that have none yet. */
  with(others: readonly Named[]): Names {
    const all = new Map([...others, ...this.sorted].map(({ name, address }) => [address, name]));
    return new Names(Array.from(all, ([address, name]) => [name, address]));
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
