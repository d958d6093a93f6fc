import { PAGE_SIZE } from './layout.js';

const WASM_PAGE_SIZE = 0x10000;

const MIN_CAPACITY = 0x100000;
/** Generated JavaScript holds buffer offsets in signed 32-bit integers. */
const MAX_CAPACITY = 2 ** 31 - WASM_PAGE_SIZE;
const DEFAULT_CAPACITY = 2 ** 30;

export interface MemoryOptions {
  /** The bytes to reserve for RAM, registers and caches: 1 GiB by default, or the rest of `buffer`. */
  capacity?: number;
  /** An embedder's own memory to work in. It must not grow afterwards, unless it is shared. */
  buffer?: WebAssembly.Memory;
  /** Where in `buffer` the usable part starts. A multiple of 4096; 0 by default. */
  offset?: number;
}

interface Span {
  start: number;
  end: number;
}

/** The one buffer that never moves, and who holds which part of it. */
export class Arena {
  readonly wasmMemory: WebAssembly.Memory | undefined;
  readonly buffer: ArrayBuffer;
  readonly bytes: Uint8Array;
  readonly view: DataView;
  readonly capacity: number;
  private readonly free: Span[];
  /** Everything from here on is known to be zero, so it is handed out without touching it. */
  private pristine: number;
  private readonly holders = new FinalizationRegistry<Span>(({ start, end }) => this.release(start, end - start));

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

    const pages = Math.ceil(this.capacity / WASM_PAGE_SIZE);
    this.wasmMemory =
      buffer ??
      (typeof WebAssembly === 'object' ? new WebAssembly.Memory({ initial: pages, maximum: pages }) : undefined);
    this.buffer = this.wasmMemory?.buffer ?? new ArrayBuffer(this.capacity);
    const end = offset + this.capacity;
    this.bytes = new Uint8Array(this.buffer, 0, end);
    this.view = new DataView(this.buffer, 0, end);
    this.free = [{ start: offset, end }];
    this.pristine = buffer ? end : 0;
  }

  /** Returns the offset of `size` zeroed bytes. Sizes are multiples of the page size. */
  allocate(size: number): number {
    const span = this.free.find(({ start, end }) => end - start >= size);
    if (!span) {
      throw new RangeError(
        `no room for ${size} more bytes in a memory of ${this.capacity}; unmap some, or raise its capacity`,
      );
    }
    const { start } = span;
    span.start += size;
    if (span.start === span.end) this.free.splice(this.free.indexOf(span), 1);
    this.bytes.fill(0, start, Math.min(start + size, this.pristine));
    this.pristine = Math.max(this.pristine, start + size);
    return start;
  }

  release(start: number, size: number): void {
    const span = { start, end: start + size };
    let at = this.free.findIndex((other) => other.start > start);
    if (at < 0) at = this.free.length;
    if (this.free[at]?.start === span.end) span.end = this.free.splice(at, 1)[0].end;
    if (this.free[at - 1]?.end === span.start) this.free[at - 1].end = span.end;
    else this.free.splice(at, 0, span);
  }

  /** Releases a span once its holder has been collected. */
  releaseAfter(holder: object, start: number, size: number): void {
    this.holders.register(holder, { start, end: start + size });
  }

  checkAttached(): void {
    if (this.bytes.length === 0) {
      throw new Error('the WebAssembly.Memory has grown, which detached the registers and RAM; size it up front');
    }
  }
}
