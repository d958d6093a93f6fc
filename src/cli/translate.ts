/** `a64jit translate`: shows every stage from assembly to generated code. */
import { js } from '../backends/js/backend.js';
import { LIMITS } from '../engine/limits.js';
import { chunksOfInput } from '../formats/read.js';
import { InputError } from '../input-error.js';
import { note, placeOf, print } from './errors.js';
import { openMainInput } from './input.js';
import { newCpu } from './machine.js';
import type { Options } from './options.js';

export async function translate(options: Options): Promise<number> {
  const { input, reading } = await openMainInput(options);
  const words: number[] = [];
  let isAssembly = false;
  for await (const chunk of chunksOfInput(input, reading)) {
    if (words.length + chunk.words.length > LIMITS.translatedWords)
      throw new InputError(`translate takes at most ${LIMITS.translatedWords} words`);
    for (const word of chunk.words) words.push(word);
    isAssembly = chunk.format === 'asm';
  }
  // JavaScript is what a reader is most likely to want, unless another engine is asked for.
  const engine = options.engine === 'auto' && js.isAllowed() ? 'js' : options.engine;
  const block = newCpu({ engine, vectorLength: options.lengths?.[0], comments: true }).translate(words);
  if (!isAssembly) for (const warning of block.warnings) note(`${placeOf(options.name)}: warning: ${warning}`);
  const sections = {
    assembly: block.assembly,
    'IR before optimisation': block.unoptimizedIr,
    'IR after optimisation': block.engine === 'interpreter' ? '' : block.ir,
    [`generated ${block.engine === 'js' ? 'JavaScript' : 'WebAssembly'}`]: block.source,
  };
  print(
    Object.entries(sections)
      .flatMap(([title, text]) => (text ? `// ${title}\n${text}` : []))
      .join('\n'),
  );
  return 0;
}
