/** Guest memory as `--map`, `--load` and `--save` use it. */
import { type AddressRange, overlaps } from '../../runtime/address-space.js';
import { hex, larger } from '../../runtime/bits.js';
import { PAGE_SIZE } from '../../runtime/layout.js';
import { type Memory, toRange } from '../../runtime/memory.js';
import type { Cpu } from '../cpu/cpu.js';
import { gapsIn } from '../cpu/saved-ram.js';
import { InputError } from '../input-error.js';

const PAGE = BigInt(PAGE_SIZE);

/** Maps whatever pages of a range are not mapped yet, and returns those. */
export function mapMissing(memory: Memory, address: bigint, length: bigint): AddressRange[] {
  const range = toRange(address, length);
  if (length === 0n) return [];
  const [start, end] = [range.start & -PAGE, (range.end + PAGE - 1n) & -PAGE];
  const gaps = gapsIn(start, end, memory.space.mappings.within(start, end));
  for (const gap of gaps) memory.map(...gap, 'rw');
  return gaps.map((gap) => toRange(...gap));
}

/**
 * Memory that only `--save` names. The guest may write its results there. If it does not, the address or the length is
 * a mistake, which a file of zeros would hide.
 */
export class SavedMemory {
  private readonly unwritten = new Set<AddressRange>();

  constructor(private readonly cpu: Cpu) {}

  reserve(address: bigint, length: bigint): void {
    for (const gap of mapMissing(this.cpu.memory, address, length)) {
      this.unwritten.add(gap);
      const onWrite = (): void => {
        this.unwritten.delete(gap);
        removeHook();
      };
      const removeHook = this.cpu.on('write', onWrite, { from: gap.start, to: gap.end });
    }
  }

  read(address: bigint, length: bigint): Uint8Array {
    const { memory } = this.cpu;
    for (const gap of this.unwritten) {
      if (!overlaps(gap, toRange(address, length))) continue;
      // What a system call writes does not pass the hook.
      if (memory.read(gap.start, Number(gap.end - gap.start)).some((byte) => byte !== 0)) continue;
      throw new InputError(`${hex(larger(gap.start, address))} is not mapped, and the guest wrote nothing there`);
    }
    return memory.read(address, Number(length));
  }
}
