/** `malloc` and its family. */
import { bitLengthOf, hex, isPowerOfTwo, larger } from '../../../runtime/bits.js';
import type { Memory } from '../../../runtime/memory.js';
import { GuestError, type HostFunction, storeResult } from '../host-functions.js';

const [MIN_BITS, MAX_BITS] = [4, 30];
/** Each size of block has this much address space. */
const REGION_BITS = 34n;
/** Smaller blocks are mapped so many bytes at a time. A larger one is mapped only while it is in use. */
const CHUNK = 1n << 16n;
const PAGE = 4096n;
const [ENOMEM, EINVAL] = [12n, 22n];
/** Follows the link in a free block, so that freeing it again is noticed. */
const FREE_MARK = 0x6565_7266_c0de_f4een;

/**
 * Blocks are powers of two, aligned to their size, and a block's address tells its size. The first page, which must be mapped, holds, for each
 * size, how many bytes have been handed out and the first free block. With all its state in guest memory, the heap
 * follows a snapshot.
 */
export class Heap {
  constructor(
    private readonly memory: Memory,
    private readonly start: bigint,
  ) {}

  /** Returns 0 if there is no room. */
  allocate(size: bigint, alignment = 0n): bigint {
    const bits = Math.max(bitLengthOf(larger(larger(size, alignment), 1n) - 1n), MIN_BITS);
    if (bits > MAX_BITS) return 0n;
    const [state, blockSize] = [this.start + BigInt(bits * 16), 1n << BigInt(bits)];
    const [used, free] = this.pairAt(state);
    if (free !== 0n) {
      if (this.sizeOf(free, 'malloc') !== blockSize)
        throw new GuestError('malloc found that a freed block was written to');
      if (blockSize > CHUNK && !this.map(free + PAGE, blockSize - PAGE)) return 0n;
      this.setPair(state, used, this.pairAt(free)[0]);
      this.setPair(free, 0n, 0n);
      return free;
    }
    const block = this.start + (BigInt(bits) << REGION_BITS) + used;
    if (used % CHUNK === 0n && !this.map(block, larger(blockSize, CHUNK))) return 0n;
    this.setPair(state, used + blockSize, 0n);
    return block;
  }

  release(block: bigint): void {
    if (block === 0n) return;
    const size = this.sizeOf(block, 'free');
    if (this.pairAt(block)[1] === FREE_MARK) throw new GuestError(`the block at ${hex(block)} was freed twice`);
    const state = this.start + BigInt((bitLengthOf(size) - 1) * 16);
    const [used, free] = this.pairAt(state);
    this.setPair(block, free, FREE_MARK);
    this.setPair(state, used, block);
    if (size > CHUNK) this.memory.unmap(block + PAGE, size - PAGE);
  }

  allocateZeroed(size: bigint): bigint {
    const block = this.allocate(size);
    // All of a large block but its first page is freshly mapped.
    if (block !== 0n) this.memory.write(block, new Uint8Array(Number(size > CHUNK ? PAGE : size)));
    return block;
  }

  resize(block: bigint, size: bigint): bigint {
    if (block === 0n) return this.allocate(size);
    const room = this.sizeOf(block, 'realloc');
    if (this.pairAt(block)[1] === FREE_MARK) throw new GuestError(`realloc was given the freed block at ${hex(block)}`);
    if (size > 0n && size <= room) return block;
    const moved = size > 0n ? this.allocate(size) : 0n;
    if (moved !== 0n) this.memory.write(moved, this.memory.read(block, Number(room)));
    if (moved !== 0n || size === 0n) this.release(block);
    return moved;
  }

  sizeOf(block: bigint, caller: string): bigint {
    const [bits, offset] = [
      (block - this.start) >> REGION_BITS,
      BigInt.asUintN(Number(REGION_BITS), block - this.start),
    ];
    if (
      bits >= MIN_BITS &&
      bits <= MAX_BITS &&
      offset % (1n << bits) === 0n &&
      offset < this.pairAt(this.start + bits * 16n)[0]
    )
      return 1n << bits;
    throw new GuestError(`${caller} met ${hex(block)}, which is no block of the heap`);
  }

  private map(address: bigint, size: bigint): boolean {
    try {
      this.memory.map(address, size, 'rw');
      return true;
    } catch (error) {
      if (error instanceof RangeError) return false;
      throw error;
    }
  }

  private pairAt(address: bigint): BigUint64Array {
    return new BigUint64Array(this.memory.read(address, 16).buffer);
  }

  private setPair(address: bigint, first: bigint, second: bigint): void {
    this.memory.write(address, BigUint64Array.of(first, second));
  }
}

export function heapFunction(name: string, heap: Heap): HostFunction | undefined {
  const aligned: HostFunction = ({ x }) => void (x[0] = isPowerOfTwo(x[0]) ? heap.allocate(x[1], x[0]) : 0n);
  // C++'s operators new and delete, for single objects and arrays, in all their variants.
  if (/^_Zd[la]Pv(m?(St11align_val_t)?(RKSt9nothrow_t)?)$/.test(name)) name = 'free';
  const [isNew, isAligned, isQuiet] = /^_Zn[wa]m(St11align_val_t)?(RKSt9nothrow_t)?$/.exec(name) ?? [];
  if (isNew) {
    return ({ x }) => {
      const size = x[0];
      x[0] = heap.allocate(size, isAligned ? x[1] : 0n);
      if (x[0] === 0n && !isQuiet) throw new GuestError(`operator new found no room for ${size} bytes`);
    };
  }
  switch (name) {
    case 'malloc':
      return ({ x }) => void (x[0] = heap.allocate(x[0]));
    case 'calloc':
      return ({ x }) => void (x[0] = heap.allocateZeroed(x[0] * x[1]));
    case 'realloc':
      return ({ x }) => void (x[0] = heap.resize(x[0], x[1]));
    case 'free':
      return ({ x }) => heap.release(x[0]);
    case 'aligned_alloc':
    case 'memalign':
      return aligned;
    case 'posix_memalign':
      return ({ x, memory }) => {
        if (!isPowerOfTwo(x[1]) || x[1] < 8n) return void (x[0] = EINVAL);
        const block = heap.allocate(x[2], x[1]);
        if (block !== 0n) storeResult(memory, x[0], BigUint64Array.of(block), name);
        x[0] = block === 0n ? ENOMEM : 0n;
      };
    default:
      return undefined;
  }
}
