/** The memory that a trace without data makes for itself, by storing to addresses that nobody has mapped. */
import { getUnsigned, hex, setTruncated } from '../../runtime/bits.js';
import { PAGE_SIZE } from '../../runtime/layout.js';
import type { Device } from '../../runtime/mappings.js';
import type { Cpu } from '../cpu/cpu.js';
import type { Stop } from '../engine/stop.js';

/** The devices of pages are all unmapped once there are so many. Their contents stay. */
const MAX_DEVICES = 1024;

/** A load of a byte that nothing has given a value. */
export class Unsupplied extends Error {
  constructor(readonly address: bigint) {
    super(`the load of ${hex(address)} needs memory that nobody supplied; give it with --image or --load`);
  }
}

/** A page of which only some bytes have values. RAM could not tell a load of the others. */
class PartialPage implements Device {
  readonly view = new DataView(new ArrayBuffer(PAGE_SIZE));
  accesses = 0;
  private readonly written = new Uint8Array(PAGE_SIZE / 8);
  private unwritten = PAGE_SIZE;

  constructor(
    readonly address: bigint,
    private readonly onFull: (page: PartialPage) => void,
  ) {}

  read(offset: number, size: number): bigint {
    this.accesses++;
    for (let at = offset; at < offset + size; at++)
      if (((this.written[at >> 3] >> (at & 7)) & 1) === 0) throw new Unsupplied(this.address + BigInt(at));
    return getUnsigned(this.view, offset, size);
  }

  write(offset: number, size: number, value: bigint): void {
    this.accesses++;
    setTruncated(this.view, offset, size, value);
    for (let at = offset; at < offset + size; at++) {
      if ((this.written[at >> 3] >> (at & 7)) & 1) continue;
      this.written[at >> 3] |= 1 << (at & 7);
      if (--this.unwritten === 0) this.onFull(this);
    }
  }
}

export class StoredMemory {
  private readonly pages = new Map<bigint, PartialPage>();
  private readonly mapped = new Set<PartialPage>();
  /** Pages that the current instruction has filled. They become RAM once it is complete. */
  private readonly full: PartialPage[] = [];

  constructor(private readonly cpu: Cpu) {}

  /** The partly written page that has been accessed most. */
  get busiest(): { readonly address: bigint; readonly accesses: number } | undefined {
    let busiest: PartialPage | undefined;
    for (const page of this.pages.values()) if (page.accesses > (busiest?.accesses ?? 0)) busiest = page;
    return busiest;
  }

  /** Throws `Unsupplied` in place of the stop for unmapped memory. */
  execute(words: Uint32Array): Stop {
    for (let done = 0; ;) {
      const stop = this.cpu.execute(done === 0 ? words : words.subarray(done));
      done += stop.instructions;
      const hasFilled = this.full.length > 0;
      if (hasFilled) for (const page of this.full.splice(0)) this.turnIntoRam(page);
      if (stop.cause === 'unmapped') this.supply(stop.address! & -BigInt(PAGE_SIZE));
      else if (!hasFilled || stop.reason !== 'requested')
        return done === stop.instructions ? stop : { ...stop, instructions: done };
    }
  }

  private supply(address: bigint): void {
    const { memory } = this.cpu;
    if (this.mapped.size === MAX_DEVICES) {
      for (const page of this.mapped) memory.unmap(page.address, PAGE_SIZE);
      this.mapped.clear();
    }
    const page = this.pages.get(address) ?? new PartialPage(address, this.onFull);
    this.pages.set(address, page);
    this.mapped.add(page);
    memory.mapDevice(address, PAGE_SIZE, page);
  }

  private readonly onFull = (page: PartialPage): void => {
    this.full.push(page);
    this.cpu.stop();
  };

  private turnIntoRam(page: PartialPage): void {
    const { memory } = this.cpu;
    memory.unmap(page.address, PAGE_SIZE);
    this.mapped.delete(page);
    try {
      memory.map(page.address, PAGE_SIZE, 'rw').set(new Uint8Array(page.view.buffer));
      this.pages.delete(page.address);
    } catch (error) {
      // With no room left for RAM, the page comes back as a device.
      if (!(error instanceof RangeError)) throw error;
    }
  }
}
