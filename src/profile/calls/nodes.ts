/** The call tree while it grows, in flat arrays. A node is an index, and comes after its parent. */

export const MAX_NODES = 2 ** 17;
export const MAX_DEPTH = 512;

/** The parent of the nodes at which runs and threads start. */
export const TOP = 0;

const Field = { parent: 0, low: 1, high: 2, isJump: 3, size: 4 } as const;
const BUCKET_BITS = 18;

export class Nodes {
  count = 1;
  isTruncated = false;
  readonly instructions = new Float64Array(MAX_NODES);
  readonly calls = new Float64Array(MAX_NODES);
  private readonly fields = new Int32Array(MAX_NODES * Field.size);
  private readonly depths = new Uint16Array(MAX_NODES);
  private readonly buckets = new Int32Array(2 ** BUCKET_BITS);

  parentOf(node: number): number {
    return this.fields[node * Field.size + Field.parent];
  }

  lowOf(node: number): number {
    return this.fields[node * Field.size + Field.low];
  }

  addressOf(node: number): bigint {
    return (BigInt(this.fields[node * Field.size + Field.high] >>> 0) << 32n) | BigInt(this.lowOf(node) >>> 0);
  }

  /** Whether it was entered by a jump, which may turn out to be inside its parent's function. */
  isJump(node: number): boolean {
    return this.fields[node * Field.size + Field.isJump] === 1;
  }

  /** Counts an entry to the child at an address, and returns it. Past a limit, returns the parent. */
  enter(parent: number, low: number, high: number, isJump: 0 | 1): number {
    const { buckets, fields } = this;
    let bucket = Math.imul(low + (parent << 15) + parent, 0x2c1b3c6d) >>> (32 - BUCKET_BITS);
    for (let node; (node = buckets[bucket]) !== 0; bucket = (bucket + 1) & (buckets.length - 1)) {
      const at = node * Field.size;
      if (fields[at + Field.parent] !== parent || fields[at + Field.low] !== low) continue;
      if (fields[at + Field.high] !== high || fields[at + Field.isJump] !== isJump) continue;
      this.calls[node]++;
      return node;
    }
    return this.add(bucket, parent, low, high, isJump);
  }

  private add(bucket: number, parent: number, low: number, high: number, isJump: number): number {
    if (this.count === MAX_NODES || this.depths[parent] === MAX_DEPTH) {
      this.isTruncated = true;
      return parent;
    }
    const node = (this.buckets[bucket] = this.count++);
    this.fields.set([parent, low, high, isJump], node * Field.size);
    this.depths[node] = this.depths[parent] + 1;
    this.calls[node] = 1;
    return node;
  }
}
