/** Something compiled, which the cache may throw away. */
export interface Cached {
  readonly bytes: number;
  /** Set whenever it runs. */
  used: boolean;
  /** Makes sure that it does not run again. */
  discard(): void;
}

export interface CacheStats {
  /** How often compiled code was there when it was wanted, and how often it had to be made. */
  readonly hits: number;
  readonly misses: number;
  /** Entries dropped to make room, and entries dropped because they were out of date. */
  readonly evictions: number;
  readonly invalidations: number;
  readonly entries: number;
  /** In bytes. */
  readonly size: number;
  readonly limit: number;
}

/** Bounds the generated code that is kept. The oldest entry goes first, unless it has run since it was last looked at. */
export class CodeCache {
  hits = 0;
  private misses = 0;
  private evictions = 0;
  private invalidations = 0;
  private size = 0;
  private readonly entries = new Set<Cached>();

  constructor(private readonly limit: number) {}

  get stats(): CacheStats {
    const { hits, misses, evictions, invalidations, size, limit } = this;
    return { hits, misses, evictions, invalidations, entries: this.entries.size, size, limit };
  }

  /** The new entry is kept even if it alone is over the limit, because it is about to run. */
  add(entry: Cached): void {
    this.misses++;
    for (const oldest of this.entries) {
      if (this.size + entry.bytes <= this.limit) break;
      if (oldest.used) {
        oldest.used = false;
        this.entries.delete(oldest);
        this.entries.add(oldest);
      } else {
        this.remove(oldest);
        this.evictions++;
      }
    }
    this.entries.add(entry);
    this.size += entry.bytes;
  }

  /** Drops an entry that something better replaces. */
  remove(entry: Cached): boolean {
    if (!this.entries.delete(entry)) return false;
    this.size -= entry.bytes;
    entry.discard();
    return true;
  }

  invalidate(entry: Cached): void {
    if (this.remove(entry)) this.invalidations++;
  }

  clear(): void {
    for (const entry of this.entries) this.invalidate(entry);
  }
}
