/** The commands that show code without running it. */
import { once } from 'node:events';
import { hex } from '../../runtime/bits.js';
import { js } from '../backends/js/backend.js';
import { LIMITS } from '../engine/limits.js';
import { chunksOfInput, readAssembly } from '../formats/read.js';
import type { TraceChunk } from '../formats/trace.js';
import { InputError } from '../input-error.js';
import { disassemble } from '../isa/syntax/disassemble.js';
import { printable } from '../isa/syntax/tokens.js';
import { note } from './errors.js';
import { openMainInput } from './input.js';
import { newCpu } from './machine.js';
import type { Options } from './options.js';

async function print(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}

const digits = (word: number): string => hex(word, 8).slice(2);

async function* chunksFor(options: Options): AsyncGenerator<TraceChunk> {
  const { input, reading } = await openMainInput(options);
  // Unlike a trace, a listing has the data sections too.
  if (input.format === 'asm' && options.command !== 'translate')
    yield { format: 'asm', ...(await readAssembly(input, reading))(0n) };
  else yield* chunksOfInput(input, reading);
}

export async function asm(options: Options): Promise<number> {
  for await (const { words } of chunksFor(options))
    await print(Array.from(words, (word) => `${digits(word)}\n`).join(''));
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
    await print(lines.join(''));
  }
  return 0;
}

export async function translate(options: Options): Promise<number> {
  const words: number[] = [];
  let isAssembly = false;
  for await (const chunk of chunksFor(options)) {
    if (words.length + chunk.words.length > LIMITS.translatedWords)
      throw new InputError(`translate takes at most ${LIMITS.translatedWords} words`);
    for (const word of chunk.words) words.push(word);
    isAssembly = chunk.format === 'asm';
  }
  // JavaScript is what a reader is most likely to want, unless another engine is asked for.
  const engine = options.engine === 'auto' && js.isAllowed() ? 'js' : options.engine;
  const block = newCpu({ ...options, engine }, options.lengths?.[0] ?? 128, true).translate(words);
  if (!isAssembly) for (const warning of block.warnings) note(`${options.name}: warning: ${warning}`);
  const sections = {
    assembly: block.assembly,
    'IR before optimisation': block.unoptimizedIr,
    'IR after optimisation': block.engine === 'interpreter' ? '' : block.ir,
    [`generated ${block.engine === 'js' ? 'JavaScript' : 'WebAssembly'}`]: block.source,
  };
  await print(
    Object.entries(sections)
      .flatMap(([title, text]) => (text ? `// ${title}\n${text}` : []))
      .join('\n'),
  );
  return 0;
}
