/** Reads any format, as a stream of instructions or as a whole program. */
import { InputError } from '../input-error.js';
import { type Assembly, assembleProgram } from '../assembler/assemble.js';
import { MAX_SOURCE_LENGTH, tidy } from '../assembler/statements.js';
import { type ByteStream, concatenate, openBytes, readAll, type Source } from './bytes.js';
import { DumpReader, hasAddressColumn } from './dumps.js';
import { isArchive } from './elf/archive.js';
import { ElfFile } from './elf/file.js';
import { codeOf, readElf } from './elf/load.js';
import { HexReader } from './hex.js';
import { readLines } from './lines.js';
import { GdbReader, LlvmMcReader, ObjdumpReader } from './listings.js';
import { ExeclogReader, QemuLogReader } from './qemu.js';
import { codeLinesOf, recognize } from './recognize.js';
import { TarmacReader } from './tarmac/reader.js';
import { encodingOf, isTitle } from './text.js';
import { type Format, FORMATS, type ReadOptions, type TraceChunk } from './trace.js';

export const MAX_ELF_BYTES = 2 ** 28;

const LINE_READERS = {
  hex: HexReader,
  objdump: ObjdumpReader,
  'llvm-mc': LlvmMcReader,
  gdb: GdbReader,
  tarmac: TarmacReader,
  execlog: ExeclogReader,
  qemu: QemuLogReader,
};

export interface Input extends ByteStream {
  readonly format: Format;
}

export async function openInput(source: Source, format?: Format): Promise<Input> {
  if (format !== undefined && !FORMATS.includes(format))
    throw new TypeError(`unknown format '${format}'; the choices are ${FORMATS.join(', ')}`);
  const stream = await openBytes(source);
  return { ...stream, format: format ?? recognize(stream) };
}

/** Blanks the titles before the first line of code. A long source is never split into lines, which would take much memory. */
function withoutTitles(source: string, onWarning: ReadOptions['onWarning']): string {
  const text = source.replace(/\r\n?/g, '\n');
  const titles: number[] = [];
  let line = 0;
  for (const { 0: content, index } of text.matchAll(/[^\n]*\n?/g)) {
    line++;
    if (content.trim() === '') continue;
    if (isTitle(tidy(content.slice(0, 1000).replace('\n', '')))) {
      titles.push(line);
      continue;
    }
    for (const title of titles) onWarning?.({ line: title, message: 'taken for a title, and skipped' });
    return titles.length > 0 ? '\n'.repeat(line - 1) + text.slice(index) : text;
  }
  return text;
}

/** Assembles a file, in which a prompt or a title may come before the code. */
export async function readAssembly(
  input: Input,
  { onWarning, assembler }: ReadOptions,
): Promise<(address: bigint) => Assembly> {
  const text = withoutTitles(
    new TextDecoder(encodingOf(input.head)).decode(await readAll(input, MAX_SOURCE_LENGTH)),
    onWarning,
  );
  let hasWarned = false;
  return (address) => {
    const assembly = assembleProgram(text, address, assembler);
    if (!hasWarned) for (const warning of assembly.warnings) onWarning?.(warning);
    hasWarned = true;
    return assembly;
  };
}

async function* binaryChunks({ chunks }: Input): AsyncGenerator<TraceChunk> {
  let rest: Uint8Array = new Uint8Array();
  let size = 0;
  for await (const chunk of chunks) {
    const bytes = concatenate([rest, chunk]);
    size += chunk.length;
    rest = bytes.slice(bytes.length & ~3);
    yield { format: 'bin', words: new Uint32Array(bytes.buffer, 0, bytes.length >> 2) };
  }
  if (rest.length > 0)
    throw new InputError(
      `the binary is ${size} bytes long, which is no multiple of 4: the word at offset ${size & ~3} is cut short`,
    );
}

async function* elfChunks(input: Input): AsyncGenerator<TraceChunk> {
  if (isArchive(input.head))
    throw new InputError('this is an archive, which only run can take; extract one of its objects with ar x');
  const file = new ElfFile(await readAll(input, MAX_ELF_BYTES));
  const { image, symbols } = readElf(file);
  for (const { address, bytes } of codeOf(file, image)) {
    const words = new Uint32Array(bytes.slice(0, bytes.length & ~3).buffer);
    yield { format: 'elf', words, addresses: BigUint64Array.from(words, (_, i) => address + BigInt(i * 4)), symbols };
  }
}

function lineChunks(
  { head, chunks }: Input,
  format: keyof typeof LINE_READERS,
  options: ReadOptions,
): AsyncIterable<TraceChunk> {
  const encoding = encodingOf(head) ?? 'utf-8';
  const first = format === 'hex' ? codeLinesOf(new TextDecoder(encoding).decode(head)) : [];
  const reader = hasAddressColumn(first)
    ? new DumpReader(format, options, first)
    : new LINE_READERS[format](format, options);
  return readLines(chunks, encoding, reader);
}

export async function* chunksOfInput(input: Input, options: ReadOptions): AsyncGenerator<TraceChunk> {
  const { format } = input;
  if (options.core !== undefined && !['tarmac', 'execlog', 'qemu'].includes(format))
    throw new InputError(`there are no cores to choose from in it (read as ${format})`);
  let chunks: AsyncIterable<TraceChunk> | TraceChunk[];
  if (format === 'asm') {
    const { words, lines, codeLength, symbols } = (await readAssembly(input, options))(0n);
    chunks = [{ format, words: words.subarray(0, codeLength), lines, symbols }];
  } else if (format === 'bin') chunks = binaryChunks(input);
  else chunks = format === 'elf' ? elfChunks(input) : lineChunks(input, format, options);

  let isEmpty = true;
  for await (const chunk of chunks) {
    if (chunk.words.length === 0) continue;
    isEmpty = false;
    yield chunk;
  }
  if (isEmpty) throw new InputError(`there are no instructions in it (read as ${format})`);
}

/**
 * Streams the instructions of a listing, a trace or a program, in constant memory except for assembly and ELF. The
 * format is recognised from the content, which may be gzipped. Throws an `InputError` at the first bad line.
 */
export async function* readTrace(source: Source, options: ReadOptions = {}): AsyncGenerator<TraceChunk> {
  yield* chunksOfInput(await openInput(source, options.format), options);
}
