import { FreeList, type Span } from './free-list.js';
import { PAGE_SIZE } from './layout.js';

const WASM_PAGE_SIZE = 0x10000;

const MIN_CAPACITY = 0x100000;
/** Generated JavaScript holds buffer offsets in signed 32-bit integers. */
const MAX_CAPACITY = 2 ** 31 - WASM_PAGE_SIZE;
const DEFAULT_CAPACITY = 2 ** 30;
/** The engine's tables get this fraction again, beyond the capacity, where the buffer is not an embedder's. */
const SPARE_FRACTION = 1 / 16;

export interface MemoryOptions {
  /** The bytes to reserve for RAM, registers and caches: 1 GiB by default, or the rest of `buffer`. */
  capacity?: number;
  /** An embedder's own memory to work in. It must not grow afterwards, unless it is shared. */
  buffer?: WebAssembly.Memory;
  /** Where in `buffer` the usable part starts. A multiple of 4096; 0 by default. */
  offset?: number;
  /**
   * Makes `restore` look only at the pages that have been written. In return, whoever changes RAM through a view from
   * `map` must then call `invalidate`.
   */
  trackWrites?: boolean;
}

/** A host may have no WebAssembly, or no address space left for another memory and its guard pages. */
function newWasmMemory(size: number): WebAssembly.Memory | undefined {
  if (typeof WebAssembly !== 'object') return undefined;
  const pages = Math.ceil(size / WASM_PAGE_SIZE);
  try {
    return new WebAssembly.Memory({ initial: pages, maximum: pages });
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

/** The one buffer that never moves, and who holds which part of it. Sizes are multiples of the page size. */
export class Arena {
  readonly wasmMemory: WebAssembly.Memory | undefined;
  readonly buffer: ArrayBuffer;
  readonly bytes: Uint8Array;
  readonly ints: Int32Array;
  readonly view: DataView;
  readonly capacity: number;
  private readonly free: FreeList;
  private readonly spare: FreeList;
  private readonly spareStart: number;
  private readonly holdings = new WeakMap<object, Span[]>();
  private readonly holders = new FinalizationRegistry<Span[]>((spans) => this.releaseSpans(spans));

  constructor({ capacity, buffer, offset = 0 }: MemoryOptions) {
    if (buffer !== undefined && !(buffer instanceof WebAssembly.Memory)) {
      throw new TypeError('buffer must be a WebAssembly.Memory');
    }
    if (!Number.isInteger(offset / PAGE_SIZE) || offset < 0 || (offset > 0 && !buffer)) {
      throw new RangeError(`offset ${offset} must be a multiple of ${PAGE_SIZE}, and needs a buffer`);
    }
    const limit = Math.min(buffer?.buffer.byteLength ?? Infinity, MAX_CAPACITY) - offset;
    this.capacity = capacity ?? (buffer ? limit : DEFAULT_CAPACITY);
    if (!Number.isInteger(this.capacity) || this.capacity < MIN_CAPACITY || this.capacity > limit) {
      throw new RangeError(`a capacity of ${this.capacity} bytes is outside ${MIN_CAPACITY} to ${limit}`);
    }

    const inPages = (bytes: number): number => Math.ceil(bytes / PAGE_SIZE) * PAGE_SIZE;
    const end = offset + this.capacity;
    this.spareStart = inPages(end);
    const size = buffer ? end : Math.min(this.spareStart + inPages(this.capacity * SPARE_FRACTION), MAX_CAPACITY);
    this.wasmMemory = buffer ?? newWasmMemory(size);
    this.buffer = this.wasmMemory?.buffer ?? new ArrayBuffer(size);
    this.bytes = new Uint8Array(this.buffer, 0, size);
    this.ints = new Int32Array(this.buffer, 0, size >> 2);
    this.view = new DataView(this.buffer, 0, size);
    this.free = new FreeList(this.bytes, { start: offset, end }, buffer ? end : 0);
    this.spare = new FreeList(this.bytes, { start: this.spareStart, end: size }, 0);
  }

  /** How much of the capacity is free. */
  get room(): number {
    return this.free.room;
  }

  /** Returns the offset of `size` zeroed bytes. Those of a holder are released with it, or once it is collected. */
  allocate(size: number, holder?: object): number {
    const start = this.free.take(size);
    if (start !== undefined) return this.hold(start, size, holder);
    throw new RangeError(
      `no room for ${size} more bytes in a memory of ${this.capacity}; unmap some, or raise its capacity`,
    );
  }

  /** The same for what the engine can do without. It takes from the capacity only while that is plentiful. */
  allocateSpare(size: number, holder?: object): number | undefined {
    const isPlentiful = (): boolean => this.free.room - size > this.capacity / 2;
    const start = this.spare.take(size) ?? (isPlentiful() ? this.free.take(size) : undefined);
    return start === undefined ? undefined : this.hold(start, size, holder);
  }

  release(start: number, size: number): void {
    (start >= this.spareStart ? this.spare : this.free).give(start, size);
  }

  releaseAllOf(holder: object): void {
    this.releaseSpans(this.holdings.get(holder) ?? []);
  }

  checkAttached(): void {
    if (this.bytes.length === 0) {
      throw new Error('the WebAssembly.Memory has grown, which detached the registers and RAM; size it up front');
    }
  }

  private hold(start: number, size: number, holder: object | undefined): number {
    if (!holder) return start;
    let spans = this.holdings.get(holder);
    if (!spans) {
      this.holdings.set(holder, (spans = []));
      this.holders.register(holder, spans);
    }
    spans.push({ start, end: start + size });
    return start;
  }

  private releaseSpans(spans: Span[]): void {
    for (const { start, end } of spans.splice(0)) this.release(start, end - start);
  }
}
