/** Wraps functions in a module that imports its memory. Every function takes two i32s and gives one. */
import { times } from '../../../runtime/bits.js';
import type { RegisterFile } from '../../../runtime/register-file.js';
import type { Emitted, Linkage } from '../backend.js';
import { BinaryWriter, unsignedLeb } from './writer.js';

const HEADER = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
// prettier-ignore
const Section = { custom: 0, type: 1, import: 2, function: 3, table: 4, global: 6, export: 7, element: 9, code: 10 } as const;
const TYPES = { function: 0x60, i32: 0x7f, i64: 0x7e, v128: 0x7b, funcref: 0x70 } as const;
const Kind = { function: 0, table: 1, memory: 2 } as const;
const FUNCTION_NAMES = 1;
const END = 0x0b;
const MUTABLE = 1;
const PAGE_BYTES = 0x10000;
const Limits = { atLeast: 0, shared: 3 } as const;
/** Starts an element segment that fills the table from its first entry. */
const FROM_ZERO = [0, 0x41, 0, END];

const sized = (bytes: readonly number[]): number[] => unsignedLeb(bytes.length).concat(bytes);
const text = (name: string): number[] => sized(times(name.length, (i) => name.charCodeAt(i)));
const listOf = (items: readonly (readonly number[])[]): number[] => unsignedLeb(items.length).concat(...items);
const section = (id: number, items: readonly (readonly number[])[]): number[] => [id].concat(sized(listOf(items)));

function globalOf(value: bigint): number[] {
  const out = new BinaryWriter();
  out.constant('v128', value);
  return [TYPES.v128, MUTABLE, ...out.bytes, END];
}

function join(parts: readonly ArrayLike<number>[]): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(parts.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const part of parts) {
    bytes.set(part, at);
    at += part.length;
  }
  return bytes;
}

/** A function as the code section has it. Its instructions are the last bytes but one. */
export function encodeBody(
  locals: readonly { readonly type: 'i32' | 'i64' | 'v128' }[],
  instructions: ArrayLike<number>,
): Uint8Array {
  const runs: number[][] = [];
  for (let start = 0, end = 1; start < locals.length; end++) {
    if (locals[end]?.type === locals[start].type) continue;
    runs.push(unsignedLeb(end - start).concat(TYPES[locals[start].type]));
    start = end;
  }
  const declarations = listOf(runs);
  return join([unsignedLeb(declarations.length + instructions.length + 1), declarations, instructions, [END]]);
}

export interface ModuleContents {
  /** From `encodeBody`. One array may hold several bodies, if `count` gives their number in all. */
  readonly bodies: readonly Uint8Array[];
  readonly count?: number;
  /** The names of the first functions, for stack traces and profilers. */
  readonly names?: readonly string[];
  readonly globals?: readonly bigint[];
  /** The functions that it imports from `host`. Their indices come before those of its own. */
  readonly imports?: readonly string[];
  /**
   * Exports a `table` that starts with its functions, and not the first one as `run`. The host wraps only those that
   * are taken.
   */
  readonly tableSize?: number;
}

/** V8 needs no handler for an access to a fixed place within the `pages` that the memory is promised to have. */
export function encodeModule(contents: ModuleContents, isShared = false, pages = 0): Uint8Array<ArrayBuffer> {
  const { bodies, count = bodies.length, names, globals = [], imports = [], tableSize } = contents;
  const hasTable = tableSize !== undefined;
  const first = imports.length;
  const least = unsignedLeb(pages);
  const limits = isShared
    ? [Limits.shared, ...least, ...unsignedLeb(2 ** 32 / PAGE_BYTES)]
    : [Limits.atLeast, ...least];
  const memory = text('guest').concat(text('memory'), Kind.memory, limits);
  const functions = imports.map((each) => text('host').concat(text(each), Kind.function, 0));
  const counted = unsignedLeb(count);
  const before = HEADER.concat(
    section(Section.type, [[TYPES.function, 2, TYPES.i32, TYPES.i32, 1, TYPES.i32]]),
    section(Section.import, [memory, ...functions]),
    [Section.function],
    sized(counted.concat(new Array<number>(count).fill(0))),
    hasTable ? section(Section.table, [[TYPES.funcref, Limits.atLeast, ...unsignedLeb(tableSize)]]) : [],
    section(Section.global, globals.map(globalOf)),
    section(Section.export, [
      hasTable ? text('table').concat(Kind.table, 0) : text('run').concat(Kind.function, first),
    ]),
    hasTable ? section(Section.element, [FROM_ZERO.concat(listOf(times(count, (i) => unsignedLeb(first + i))))]) : [],
    [Section.code],
    unsignedLeb(bodies.reduce((sum, { length }) => sum + length, counted.length)),
    counted,
  );
  const named = names?.map((name, index) => unsignedLeb(first + index).concat(text(name)));
  const after = named ? [Section.custom, ...sized(text('name').concat(section(FUNCTION_NAMES, named)))] : [];
  return join([before, ...bodies, after]);
}

export const isShared = (memory: WebAssembly.Memory): boolean =>
  (memory.buffer[Symbol.toStringTag] as string) === 'SharedArrayBuffer';

/** Compiles a module for one processor. */
export function exportsOf(contents: ModuleContents, { arena }: RegisterFile, host: object = {}): WebAssembly.Exports {
  const memory = arena.wasmMemory!;
  const bytes = encodeModule(contents, isShared(memory), Math.ceil(arena.bytes.length / PAGE_BYTES));
  const imports = { guest: { memory }, host: host as WebAssembly.ModuleImports };
  return new WebAssembly.Instance(new WebAssembly.Module(bytes), imports).exports;
}

/** The same for a module of one function. */
export function instantiate(contents: ModuleContents, { registers, host }: Linkage): Emitted {
  return { run: exportsOf(contents, registers, host).run as Emitted['run'], bytes: contents.bodies[0].length };
}
