/** The commands that show code without running it. */
import { hex } from '../../runtime/bits.js';
import { chunksOfInput, readAssembly } from '../formats/read.js';
import type { TraceChunk } from '../formats/trace.js';
import { disassemble } from '../isa/syntax/disassemble.js';
import { printable } from '../isa/syntax/tokens.js';
import { print } from './errors.js';
import { openMainInput } from './input.js';
import type { Options } from './options.js';

const digits = (word: number): string => hex(word, 8).slice(2);

async function* chunksFor(options: Options): AsyncGenerator<TraceChunk> {
  const { input, reading } = await openMainInput(options);
  // Unlike a trace, a listing has the data sections too.
  if (input.format === 'asm') yield { format: 'asm', ...(await readAssembly(input, reading))(0n) };
  else yield* chunksOfInput(input, reading);
}

export async function asm(options: Options): Promise<number> {
  for await (const { words } of chunksFor(options))
    if (!print(Array.from(words, (word) => `${digits(word)}\n`).join(''))) break;
  return 0;
}

/** Prints in objdump's layout, so the result can be read back. */
export async function disasm(options: Options): Promise<number> {
  let next = 0n;
  for await (const { words, addresses, symbols = [] } of chunksFor(options)) {
    const names = new Map([...symbols].map(([name, address]) => [address, name]));
    const lines = Array.from(words, (word, index) => {
      const address = addresses?.[index] ?? next;
      next = address + 4n;
      const heading = names.has(address) ? `\n${hex(address, 16).slice(2)} <${printable(names.get(address)!)}>:\n` : '';
      return `${heading}${address.toString(16).padStart(8)}:\t${digits(word)} \t${disassemble(word, address)}\n`;
    });
    if (!print(lines.join(''))) break;
  }
  return 0;
}
