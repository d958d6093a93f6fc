import type { Arena } from './arena.js';
import { ARCHITECTURAL_SLOTS_END, FFR_NUMBER, P, P_STRIDE, Slot, STATE_SIZE, Z, Z_STRIDE } from './layout.js';

/** Live views of one vector register, in each lane type. */
export interface VectorViews {
  readonly u8: Uint8Array;
  readonly i8: Int8Array;
  readonly u16: Uint16Array;
  readonly i16: Int16Array;
  readonly u32: Uint32Array;
  readonly i32: Int32Array;
  readonly u64: BigUint64Array;
  readonly i64: BigInt64Array;
  readonly f32: Float32Array;
  readonly f64: Float64Array;
}

function viewsOf(buffer: ArrayBuffer, offset: number, size: number): VectorViews {
  return {
    u8: new Uint8Array(buffer, offset, size),
    i8: new Int8Array(buffer, offset, size),
    u16: new Uint16Array(buffer, offset, size / 2),
    i16: new Int16Array(buffer, offset, size / 2),
    u32: new Uint32Array(buffer, offset, size / 4),
    i32: new Int32Array(buffer, offset, size / 4),
    u64: new BigUint64Array(buffer, offset, size / 8),
    i64: new BigInt64Array(buffer, offset, size / 8),
    f32: new Float32Array(buffer, offset, size / 4),
    f64: new Float64Array(buffer, offset, size / 8),
  };
}

/** One processor's area of the buffer. */
export class RegisterFile {
  /** The buffer offset of the area. */
  readonly base: number;
  readonly views: VectorViews;
  readonly view: DataView;

  constructor(readonly arena: Arena) {
    this.base = arena.allocate(STATE_SIZE, this);
    this.views = viewsOf(arena.buffer, this.base, STATE_SIZE);
    this.view = new DataView(arena.buffer, this.base, STATE_SIZE);
  }

  get(slot: number): bigint {
    return this.views.u64[slot >> 3];
  }

  set(slot: number, value: bigint): void {
    this.views.u64[slot >> 3] = value;
  }

  /** The low 32 bits of a slot. */
  getLow(slot: number): number {
    return this.views.u32[slot >> 2];
  }

  setLow(slot: number, value: number): void {
    this.views.u32[slot >> 2] = value;
  }

  get vectorLength(): number {
    return this.getLow(Slot.vectorBytes) * 8;
  }

  /** Bits beyond the new length are lost. */
  set vectorLength(bits: number) {
    this.setLow(Slot.vectorBytes, bits / 8);
    const { u8 } = this.views;
    for (let n = 0; n < 32; n++) u8.fill(0, Z + n * Z_STRIDE + bits / 8, Z + (n + 1) * Z_STRIDE);
    for (let n = 0; n <= FFR_NUMBER; n++) u8.fill(0, P + n * P_STRIDE + bits / 64, P + (n + 1) * P_STRIDE);
  }

  vector(n: number, bits: number): VectorViews {
    return viewsOf(this.arena.buffer, this.base + Z + n * Z_STRIDE, bits / 8);
  }

  predicate(n: number): Uint8Array {
    const start = P + n * P_STRIDE;
    return this.views.u8.subarray(start, start + this.vectorLength / 64);
  }

  /** The parts of the area that a guest can observe. */
  get architectural(): Uint8Array[] {
    const { u8 } = this.views;
    return [
      u8.subarray(0, ARCHITECTURAL_SLOTS_END),
      u8.subarray(P, P + (FFR_NUMBER + 1) * P_STRIDE),
      u8.subarray(Z, Z + 32 * Z_STRIDE),
    ];
  }
}
