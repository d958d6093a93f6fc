/** What the linker adds to the files: the global offset table, and stubs of code. */
import { PAGE_SIZE } from '../../../runtime/layout.js';
import { alignUp, type Image } from './image.js';

/** A word that must be set to what a function returns, before other code runs. */
export interface IndirectSlot {
  readonly address: bigint;
  readonly resolver: bigint;
}

/** What such a word holds until then. Nothing is mapped there, so an early call faults. */
export const UNRESOLVED = 0x00de_ad00_0000_0000n;

/** `ldr x16, .+8; br x16` */
const JUMP_TO_NEXT_WORD = 0xd61f0200_58000050n;
/** `ldr x0, [x0, #8]; ret` */
const RETURN_DESCRIPTOR_ARGUMENT = 0xd65f03c0_f9400400n;
const MAX_ENTRY_SIZE = 16;

/** 64-bit words, in which equal entries are shared. */
class Table {
  readonly words: bigint[] = [];
  private readonly addresses = new Map<string, bigint>();

  constructor(readonly start: bigint) {}

  add(words: readonly bigint[], key = words.join()): bigint {
    if (!this.addresses.has(key)) {
      this.addresses.set(key, this.start + BigInt(this.words.length * 8));
      this.words.push(...words);
    }
    return this.addresses.get(key)!;
  }
}

export class Tables {
  readonly indirectSlots: IndirectSlot[] = [];
  /** The first page boundary after the room that they may take. */
  readonly end: bigint;
  private readonly offsets: Table;
  private readonly stubs: Table;

  /** Each use adds at most one entry to each. */
  constructor(
    readonly start: bigint,
    uses: number,
  ) {
    const room = alignUp(BigInt((uses + 1) * MAX_ENTRY_SIZE), BigInt(PAGE_SIZE));
    this.offsets = new Table(start);
    this.stubs = new Table(start + room);
    this.end = start + 2n * room;
  }

  entry(...words: bigint[]): bigint {
    return this.offsets.add(words);
  }

  /** Carries a branch beyond its range. */
  veneer(target: bigint): bigint {
    return this.stubs.add([JUMP_TO_NEXT_WORD, target]);
  }

  /** The address by which all code knows an indirect function. */
  indirect(resolver: bigint): bigint {
    const known = this.stubs.words.length;
    const stub = this.stubs.add([JUMP_TO_NEXT_WORD, UNRESOLVED], `resolver ${resolver}`);
    if (this.stubs.words.length > known) this.indirectSlots.push({ address: stub + 8n, resolver });
    return stub;
  }

  descriptorFunction(): bigint {
    return this.stubs.add([RETURN_DESCRIPTOR_ARGUMENT]);
  }

  addTo(image: Image): void {
    for (const table of [this.offsets, this.stubs]) {
      const bytes = new Uint8Array(BigUint64Array.from(table.words).buffer);
      image.add({ address: table.start, size: bytes.length, bytes, writable: false, executable: table === this.stubs });
    }
  }
}
