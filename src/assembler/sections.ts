import type { Location } from '../isa/syntax/cursor.js';

export { MAX_PROGRAM_BYTES } from './limits.js';

export const NOP = 0xd503201f;

/** Sections that are there for a debugger or a linker, and that no program loads. */
const UNLOADED =
  /^\.(z?debug|comment$|note\b|stab|llvm[._]|gnu\.lto_|gnu_debug|GCC\.command\.line|deplibs|ARM\.attributes)/;

export class Section {
  size = 0;
  alignment = 4;
  /** Known once every statement has been read, or from the start for `.text`. */
  address: bigint | undefined;
  /** Where a subsection is thought to begin in its section, once that has mattered. */
  start: number | undefined;
  bytes = new Uint8Array(0);
  view = new DataView(this.bytes.buffer);
  /** The source line of each word that is an instruction, or 0. */
  lines = new Uint32Array(0);
  /** The size without the literal pool at its end, if it has one. */
  sizeBeforePool: number | undefined;
  readonly isLoaded: boolean;

  constructor(
    readonly name: string,
    readonly subsection: number,
    readonly isCode: boolean,
  ) {
    this.isLoaded = isCode || !UNLOADED.test(name);
  }

  get end(): Location {
    return { section: this, offset: this.size };
  }

  /** Adds zero bytes, and returns where they begin. */
  grow(count: number): number {
    const start = this.size;
    this.size += count;
    if (this.size > this.bytes.length) {
      const { bytes, lines } = this;
      const words = Math.max(Math.ceil(this.size / 4), lines.length * 2, 16);
      (this.bytes = new Uint8Array(words * 4)).set(bytes);
      (this.lines = new Uint32Array(words)).set(lines);
      this.view = new DataView(this.bytes.buffer);
    }
    return start;
  }
}

/** Fills the whole words of a gap in code with NOPs. */
export function fillWithNops(view: DataView, start: number, end: number): void {
  for (let at = start + (-start & 3); at + 4 <= end; at += 4) view.setUint32(at, NOP, true);
}
