/** What the readers of listings and traces produce. */
import type { SourceOptions } from '../assembler/assemble.js';
import type { Packed } from './tarmac/effects.js';

export const FORMATS = ['asm', 'hex', 'bin', 'elf', 'objdump', 'llvm-mc', 'gdb', 'tarmac', 'execlog', 'qemu'] as const;

export type Format = (typeof FORMATS)[number];

/** Bytes, lowest first, of which a trace may leave some out. */
export type PartialBytes = readonly (number | undefined)[];

/** Something that a Tarmac trace says happened. */
export type Effect =
  /** The name is in lower case. */
  | { readonly kind: 'register'; readonly line: number; readonly name: string; readonly bytes: PartialBytes }
  | { readonly kind: 'read' | 'write'; readonly line: number; readonly address: bigint; readonly bytes: PartialBytes }
  | { readonly kind: 'branch'; readonly line: number; readonly address: bigint }
  | { readonly kind: 'exception'; readonly line: number };

export interface RecordedInstruction {
  /** The exception level and stack pointer, such as `el1h`, if the trace says. */
  readonly mode: string | undefined;
  readonly effects: readonly Effect[];
}

/** Some consecutive instructions. The arrays are in step with one another. */
export interface TraceChunk {
  readonly format: Format;
  readonly words: Uint32Array;
  /** Absent if the format has none. */
  readonly addresses?: BigUint64Array;
  readonly lines?: Uint32Array;
  readonly records?: readonly RecordedInstruction[];
  /** What a Tarmac trace says before its first instruction. */
  readonly preamble?: readonly Effect[];
  /** @internal The same two, as a replay reads them. */
  readonly packed?: Packed;
  /** The names that a listing gives to addresses. */
  readonly symbols?: ReadonlyMap<string, bigint>;
}

export interface ReadOptions {
  /** Overrides what the content suggests. */
  format?: Format;
  /** Which core to read, of a trace that has several: a name such as `cpu1` in Tarmac, or a number in QEMU's logs. */
  core?: string;
  /** For assembly: the `defines`, `include` and `fileName` that `assemble` takes. */
  assembler?: SourceOptions;
  /** @internal Gives chunks of all the cores of a Tarmac trace. Each chunk is of one. */
  everyCore?: boolean;
  /** Told of each line that is taken for a title or is not understood, and of each misuse of MOVPRFX in assembly. */
  onWarning?: (warning: { readonly line: number; readonly message: string }) => void;
}
