/** The call tree while it grows, in flat arrays. A node is an index, and comes after its parent. */

export const MAX_NODES = 2 ** 17;
export const MAX_DEPTH = 512;

/** The parent of the nodes at which runs and threads start. */
export const TOP = 0;

const Field = { parent: 0, low: 1, high: 2, isJump: 3, size: 4 } as const;
/** `Stack.followPlain` looks in the buckets too. The `low` of a jump has 1 added, since no instruction is at an odd address. */
const Bucket = { node: 0, parent: 1, low: 2, high: 3, size: 4 } as const;
const BUCKET_BITS = 18;

export class Nodes {
  count = 1;
  isTruncated = false;
  readonly instructions = new Float64Array(MAX_NODES);
  readonly calls = new Float64Array(MAX_NODES);
  private readonly fields = new Int32Array(MAX_NODES * Field.size);
  private readonly depths = new Uint16Array(MAX_NODES);
  readonly buckets = new Int32Array(2 ** BUCKET_BITS * Bucket.size);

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
    const { buckets } = this;
    const key = low ^ isJump;
    let at = (Math.imul(key ^ (parent << 14), 0x2c1b3c6d) >>> (32 - BUCKET_BITS)) * Bucket.size;
    for (let node; (node = buckets[at + Bucket.node]) !== 0; at = (at + Bucket.size) & (buckets.length - 1)) {
      if (
        buckets[at + Bucket.parent] !== parent ||
        buckets[at + Bucket.low] !== key ||
        buckets[at + Bucket.high] !== high
      )
        continue;
      this.calls[node]++;
      return node;
    }
    return this.add(at, parent, low, high, isJump);
  }

  private add(bucket: number, parent: number, low: number, high: number, isJump: number): number {
    if (this.count === MAX_NODES || this.depths[parent] === MAX_DEPTH) {
      this.isTruncated = true;
      return parent;
    }
    const node = this.count++;
    this.buckets.set([node, parent, low ^ isJump, high], bucket);
    this.fields.set([parent, low, high, isJump], node * Field.size);
    this.depths[node] = this.depths[parent] + 1;
    this.calls[node] = 1;
    return node;
  }
}
