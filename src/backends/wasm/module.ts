/** Wraps the body of one function, from i32 to i32, in a module that imports its memory. */
import type { Emitted } from '../backend.js';
import { BinaryWriter, unsignedLeb } from './writer.js';

const HEADER = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const Section = { custom: 0, type: 1, import: 2, function: 3, global: 6, export: 7, code: 10 } as const;
const TYPES = { function: 0x60, i32: 0x7f, i64: 0x7e, v128: 0x7b, funcref: 0x70 } as const;
const Kind = { function: 0, table: 1, memory: 2 } as const;
const FUNCTION_NAMES = 1;
const END = 0x0b;
const MUTABLE = 1;
const UNLIMITED = [0, 0];
const SHARED_UP_TO_4_GIB = [3, 0, ...unsignedLeb(0x10000)];

const sized = (bytes: readonly number[]): number[] => unsignedLeb(bytes.length).concat(bytes);
const text = (name: string): number[] => sized([...name].map((letter) => letter.charCodeAt(0)));
/** A section that lists one item. */
const single = (id: number, item: readonly number[]): number[] => [id].concat(sized([1].concat(item)));

function importSection(isShared: boolean, hasTable: boolean): number[] {
  const memory = [...text('guest'), ...text('memory'), Kind.memory, ...(isShared ? SHARED_UP_TO_4_GIB : UNLIMITED)];
  const table = hasTable ? [...text('guest'), ...text('table'), Kind.table, TYPES.funcref, ...UNLIMITED] : [];
  return [Section.import, ...sized([hasTable ? 2 : 1, ...memory, ...table])];
}

function globalSection(values: readonly bigint[]): number[] {
  const out = new BinaryWriter();
  unsignedLeb(values.length, out.bytes);
  for (const value of values) {
    out.bytes.push(TYPES.v128, MUTABLE);
    out.constant('v128', value);
    out.close();
  }
  return [Section.global as number].concat(sized(out.bytes));
}

export interface FunctionBody {
  readonly name: string;
  readonly words: number;
  readonly vectors: number;
  readonly globals: readonly bigint[];
  readonly instructions: readonly number[];
}

export function encodeModule(
  { name, words, vectors, globals, instructions }: FunctionBody,
  isShared = false,
  hasTable = false,
): Uint8Array<ArrayBuffer> {
  const locals = [2, ...unsignedLeb(words), TYPES.i64, ...unsignedLeb(vectors), TYPES.v128];
  const bodySize = locals.length + instructions.length + 1;
  const bodyStart = unsignedLeb(bodySize, [1]);
  const before = HEADER.concat(
    single(Section.type, [TYPES.function, 1, TYPES.i32, 1, TYPES.i32]),
    importSection(isShared, hasTable),
    single(Section.function, [0]),
    globalSection(globals),
    single(Section.export, [...text('run'), Kind.function, 0]),
    unsignedLeb(bodyStart.length + bodySize, [Section.code]),
    bodyStart,
    locals,
  );
  const after = [END, Section.custom, ...sized([...text('name'), ...single(FUNCTION_NAMES, [0, ...text(name)])])];
  const bytes = new Uint8Array(before.length + instructions.length + after.length);
  bytes.set(before);
  bytes.set(instructions, before.length);
  bytes.set(after, before.length + instructions.length);
  return bytes;
}

export function instantiate(body: FunctionBody, memory: WebAssembly.Memory, table?: WebAssembly.Table): Emitted {
  const isShared = (memory.buffer[Symbol.toStringTag] as string) === 'SharedArrayBuffer';
  const bytes = encodeModule(body, isShared, table !== undefined);
  const guest = { memory, table: table! };
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(bytes), { guest });
  return { run: exports.run as Emitted['run'], bytes: bytes.length };
}
