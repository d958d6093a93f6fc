/** Writes WebAssembly instructions as bytes, with no names to look up and no BigInts, for the stitcher. */

/** Those with no width in their names are for i32. */
// prettier-ignore
export const Op = {
  block: 0x02, loop: 0x03, if: 0x04, else: 0x05, end: 0x0b, branch: 0x0c, branchIf: 0x0d, table: 0x0e, return: 0x0f,
  call: 0x10, callIndirect: 0x11, tailCallIndirect: 0x13, drop: 0x1a, select: 0x1b, get: 0x20, set: 0x21, tee: 0x22,
  load32: 0x28, load64: 0x29, load32Wide: 0x35, store32: 0x36, store64: 0x37, store32Wide: 0x3e,
  int32: 0x41, int64: 0x42,
  isZero: 0x45, eq: 0x46, ne: 0x47, lt: 0x48, ge: 0x4e, eq64: 0x51, ne64: 0x52, above64: 0x56,
  add: 0x6a, sub: 0x6b, mul: 0x6c, and: 0x71, shl: 0x74, shr: 0x76, add64: 0x7c, sub64: 0x7d,
  or64: 0x84, xor64: 0x85, shr64: 0x88, wrap: 0xa7, extend: 0xad,
} as const;

/** What a block leaves on the stack. */
export const Result = { none: 0x40, i32: 0x7f } as const;

/**
 * The parameters and the first locals of a stitched function. `ENTRY` is the number of the block that a branch into a loop
 * is for. `ADDRESS` is an i64.
 */
export const [BUDGET, UNTIL, ENTRY, SCRATCH, SITE, ADDRESS] = [0, 1, 2, 3, 4, 5];
/** The i64s that follow, up to the temporaries, hold what has last been stored in registers. */
export const FIRST_FORWARDED = 6;

/** An open block, loop or `if`: how many others are around it. */
export type Label = number;

export class Code {
  length = 0;
  private bytes = new Uint8Array(4096);
  private depth = 0;

  get written(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }

  op(value: number): this {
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

  int32(value: number): this {
    return this.op(Op.int32).signed(value | 0, value >> 31);
  }

  /** From a small number, or from two halves. */
  int64(low: number, high = low >> 31): this {
    return this.op(Op.int64).signed(low, high);
  }

  open(op: number, result: number = Result.none): Label {
    this.op(op).op(result);
    return this.depth++;
  }

  close(): this {
    this.depth--;
    return this.op(Op.end);
  }

  branch(label: Label, op: number = Op.branch): this {
    return this.op(op).unsigned(this.depth - 1 - label);
  }

  branchIf(label: Label): this {
    return this.branch(label, Op.branchIf);
  }

  /** The last label is also for any larger index. */
  branchTable(labels: readonly Label[]): this {
    this.op(Op.table).unsigned(labels.length - 1);
    for (let i = 0; i < labels.length; i++) this.unsigned(this.depth - 1 - labels[i]);
    return this;
  }

  call(index: number): this {
    return this.op(Op.call).unsigned(index);
  }

  get(local: number): this {
    return this.op(Op.get).op(local);
  }

  set(local: number): this {
    return this.op(Op.set).op(local);
  }

  tee(local: number): this {
    return this.op(Op.tee).op(local);
  }

  access(op: number, offset: number): this {
    return this.op(op).op(0).unsigned(offset);
  }

  /** From a fixed place in the buffer. */
  load(offset: number, op: number = Op.load32): this {
    return this.int32(0).access(op, offset);
  }

  /** A constant, to a fixed place. */
  store(offset: number, value: number): this {
    return this.int32(0).int32(value).access(Op.store32, offset);
  }

  increase(offset: number, by: number): this {
    return this.int32(0).load(offset).int32(by).op(Op.add).access(Op.store32, offset);
  }

  private unsigned(value: number): this {
    for (; value >= 0x80; value >>>= 7) this.op((value & 0x7f) | 0x80);
    return this.op(value);
  }

  private signed(low: number, high: number): this {
    while (high !== low >> 31 || low < -0x40 || low >= 0x40) {
      this.op((low & 0x7f) | 0x80);
      low = (low >>> 7) | (high << 25);
      high >>= 7;
    }
    return this.op(low & 0x7f);
  }

  private grow(): void {
    const larger = new Uint8Array(this.bytes.length * 4);
    larger.set(this.bytes);
    this.bytes = larger;
  }
}
