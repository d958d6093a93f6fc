import { COUNTERS } from '../../../runtime/layout.js';
import type { RegisterFile } from '../../../runtime/register-file.js';
import { LIMITS } from '../limits.js';
import { Accesses } from './tables.js';

const ALIGNMENT = 256;
const CHUNK = 0x20000;

/** Room in the buffer for the engine's tables. Nothing is given back until all of it is. */
export class Workspace {
  /** Set once something has not fitted. The engine then starts afresh, as soon as it safely can. */
  isExhausted = false;
  private free = 0;
  private end = 0;
  private borrowed = 0;

  constructor(private readonly registers: RegisterFile) {
    this.clear();
  }

  /** Returns the offset of zeroed bytes, if there is room. */
  take(bytes: number): number | undefined {
    const { arena } = this.registers;
    if (this.free + bytes > this.end) {
      const size = Math.ceil(bytes / CHUNK) * CHUNK;
      const start = this.borrowed + size > LIMITS.workspaceBytes ? undefined : arena.allocateSpare(size, this);
      if (start === undefined) return undefined;
      this.borrowed += size;
      [this.free, this.end] = [start, start + size];
    }
    const offset = this.free;
    this.free += Math.ceil(bytes / ALIGNMENT) * ALIGNMENT;
    arena.bytes.fill(0, offset, this.free);
    return offset;
  }

  /** The same, for what the engine cannot long do without. */
  need(bytes: number): number | undefined {
    const offset = this.take(bytes);
    this.isExhausted ||= offset === undefined;
    return offset;
  }

  clear(): void {
    const { arena, base } = this.registers;
    arena.releaseAllOf(this);
    this.free = base + Accesses.start + Accesses.entries * Accesses.size;
    this.end = base + COUNTERS;
    this.borrowed = 0;
    this.isExhausted = false;
  }
}
