/** Writes WebAssembly instructions as bytes, with no names to look up and no BigInts, for the stitcher. */

/** Those with no width in their names are for i32. */
// prettier-ignore
export const Op = {
  block: 0x02, loop: 0x03, if: 0x04, end: 0x0b, branch: 0x0c, branchIf: 0x0d, table: 0x0e, return: 0x0f, call: 0x10,
  drop: 0x1a, get: 0x20, set: 0x21, load32: 0x28, load64: 0x29, load32Wide: 0x35, store32: 0x36, store64: 0x37,
  int32: 0x41, int64: 0x42, isZero: 0x45, eq: 0x46, ne: 0x47, lt: 0x48, ge: 0x4e, eq64: 0x51, ne64: 0x52,
  add: 0x6a, sub: 0x6b, and: 0x71, shl: 0x74, shr: 0x76, add64: 0x7c, or64: 0x84, xor64: 0x85,
} as const;

const NO_RESULT = 0x40;

export class Code {
  private bytes = new Uint8Array(4096);
  private length = 0;

  get written(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }

  byte(value: number): this {
    if (this.length === this.bytes.length) this.grow();
    this.bytes[this.length++] = value;
    return this;
  }

  copy(from: Uint8Array, start: number, end: number): void {
    while (this.length + end - start > this.bytes.length) this.grow();
    const { bytes } = this;
    let at = this.length;
    for (let i = start; i < end; i++) bytes[at++] = from[i];
    this.length = at;
  }

  unsigned(value: number): this {
    for (; value >= 0x80; value >>>= 7) this.byte((value & 0x7f) | 0x80);
    return this.byte(value);
  }

  int32(value: number): this {
    return this.byte(Op.int32).signed(value | 0, value >> 31);
  }

  int64(low: number, high: number): this {
    return this.byte(Op.int64).signed(low, high);
  }

  open(op: number): this {
    return this.byte(op).byte(NO_RESULT);
  }

  branch(op: number, depth: number): this {
    return this.byte(op).unsigned(depth);
  }

  local(op: number, index: number): this {
    return this.byte(op).byte(index);
  }

  access(op: number, offset: number): this {
    return this.byte(op).byte(0).unsigned(offset);
  }

  /** From a fixed place in the buffer. */
  load32(offset: number): this {
    return this.int32(0).access(Op.load32, offset);
  }

  load64(offset: number): this {
    return this.int32(0).access(Op.load64, offset);
  }

  private signed(low: number, high: number): this {
    while (high !== low >> 31 || low < -0x40 || low >= 0x40) {
      this.byte((low & 0x7f) | 0x80);
      low = (low >>> 7) | (high << 25);
      high >>= 7;
    }
    return this.byte(low & 0x7f);
  }

  private grow(): void {
    const larger = new Uint8Array(this.bytes.length * 4);
    larger.set(this.bytes);
    this.bytes = larger;
  }
}
