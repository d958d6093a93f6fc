/** Reads a whole program of assembly, a listing or raw words, ready to be put in memory. ELF files are linked instead. */
import { hex } from '../../runtime/bits.js';
import type { Memory } from '../../runtime/memory.js';
import { InputError } from '../input-error.js';
import { MAX_PROGRAM_BYTES } from '../assembler/sections.js';
import { concatenate } from './bytes.js';
import { Image } from './elf/image.js';
import { chunksOfInput, type Input, readAssembly } from './read.js';
import type { ReadOptions } from './trace.js';

export interface Loaded {
  readonly entry: bigint;
  readonly symbols: Map<string, bigint>;
  /** The address after the last instruction, if running into it ends the program. */
  readonly codeEnd?: bigint;
  /** The first page boundary after everything that was loaded. */
  readonly end: bigint;
  /** The line of the input that an address came from. */
  readonly lineAt?: (address: bigint) => number | undefined;
}

export interface Loadable {
  /** `base` is where code goes that has no addresses of its own. */
  load(memory: Memory, base: bigint): Loaded;
}

interface Run {
  readonly address: bigint;
  readonly words: Uint32Array;
  readonly lines: ArrayLike<number>;
}

function loadRuns(
  memory: Memory,
  runs: readonly Run[],
  symbols: Map<string, bigint>,
  codeLength = runs.at(-1)!.words.length,
): Loaded {
  const image = new Image();
  for (const { address, words } of runs) {
    image.add({
      address,
      size: words.byteLength,
      bytes: new Uint8Array(words.buffer, 0, words.byteLength),
      writable: true,
      executable: true,
    });
  }
  image.loadInto(memory);
  const lineAt = (address: bigint): number | undefined =>
    runs.map((run) => run.lines[Number(address - run.address) / 4]).find(Boolean);
  const codeEnd = runs.at(-1)!.address + BigInt(codeLength * 4);
  return { entry: symbols.get('_start') ?? runs[0].address, symbols, codeEnd, end: image.end, lineAt };
}

function runsOf(words: Uint32Array, addresses: readonly bigint[], lines: readonly number[]): Run[] {
  const runs: Run[] = [];
  const seen = new Set<bigint>();
  for (let start = 0, end = 1; end <= words.length; end++) {
    if (seen.has(addresses[end - 1]))
      throw new InputError(`the address ${hex(addresses[end - 1])} is listed twice`, lines[end - 1]);
    seen.add(addresses[end - 1]);
    if (addresses[end] === addresses[end - 1] + 4n) continue;
    runs.push({ address: addresses[start], words: words.slice(start, end), lines: lines.slice(start, end) });
    start = end;
  }
  return runs;
}

export async function readProgram(input: Input, options: ReadOptions): Promise<Loadable> {
  const { format } = input;
  if (format === 'tarmac' || format === 'execlog' || format === 'qemu') {
    throw new InputError(`this is a recorded trace (${format}), not a program; use replay`);
  }
  if (format === 'elf') throw new InputError('this is an ELF file or an archive inside other packing; unpack it first');
  if (format === 'asm') {
    const assembleAt = await readAssembly(input, options);
    const load = (memory: Memory, address: bigint): Loaded => {
      const { words, lines, symbols, codeLength } = assembleAt(address);
      if (codeLength === 0) throw new InputError('there are no instructions in it (read as asm)');
      return loadRuns(memory, [{ address, words, lines }], symbols, codeLength);
    };
    return { load };
  }

  const [parts, addresses, lines, symbols] = [
    [] as Uint8Array[],
    [] as bigint[],
    [] as number[],
    new Map<string, bigint>(),
  ];
  let size = 0;
  for await (const chunk of chunksOfInput(input, options)) {
    if ((size += chunk.words.byteLength) > MAX_PROGRAM_BYTES) {
      throw new InputError(
        `the program is larger than the limit of ${MAX_PROGRAM_BYTES} bytes; replay streams a trace of any length`,
      );
    }
    parts.push(new Uint8Array(chunk.words.buffer, 0, chunk.words.byteLength));
    for (const address of chunk.addresses ?? []) addresses.push(address);
    for (const line of chunk.lines ?? []) lines.push(line);
    for (const [name, address] of chunk.symbols ?? []) symbols.set(name, address);
  }
  const words = new Uint32Array(concatenate(parts).buffer);
  const listed = addresses.length > 0 ? runsOf(words, addresses, lines) : undefined;
  return { load: (memory, address) => loadRuns(memory, listed ?? [{ address, words, lines }], symbols) };
}
