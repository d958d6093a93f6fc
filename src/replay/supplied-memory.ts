import { PAGE_SIZE } from '../../runtime/layout.js';
import type { Cpu } from '../cpu/cpu.js';
import type { Stop } from '../engine/stop.js';

/** Where the accesses of a replay go when there is no RAM for them. */
export interface Supplier {
  load(address: bigint): number;
  store(address: bigint, byte: number): void;
}

/** Devices that have been mapped on demand are all dropped once there are so many. */
const MAX_PAGES = 1024;

/** Runs words, and lets a supplier stand in, byte by byte, for whatever memory they find missing. */
export class SuppliedMemory {
  private readonly pages: bigint[] = [];

  constructor(
    private readonly cpu: Cpu,
    private readonly supplier: Supplier,
  ) {}

  execute(words: Uint32Array): Stop {
    for (let done = 0; ;) {
      const stop = this.cpu.execute(done === 0 ? words : words.subarray(done));
      done += stop.instructions;
      if (stop.cause !== 'unmapped') return { ...stop, instructions: done };
      this.supply(stop.address! & -BigInt(PAGE_SIZE));
    }
  }

  private supply(page: bigint): void {
    const { supplier, pages } = this;
    const { memory } = this.cpu;
    if (pages.length === MAX_PAGES) for (const old of pages.splice(0)) memory.unmap(old, PAGE_SIZE);
    pages.push(page);
    memory.mapDevice(page, PAGE_SIZE, {
      read(offset, size) {
        let value = 0n;
        for (let i = 0; i < size; i++) value |= BigInt(supplier.load(page + BigInt(offset + i))) << BigInt(i * 8);
        return value;
      },
      write(offset, size, value) {
        for (let i = 0; i < size; i++)
          supplier.store(page + BigInt(offset + i), Number((value >> BigInt(i * 8)) & 0xffn));
      },
    });
  }
}
