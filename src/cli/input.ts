import { createReadStream, statSync } from 'node:fs';
import { openBytes, readAll, type Source } from '../formats/bytes.js';
import { type Input, openInput } from '../formats/read.js';
import type { ReadOptions } from '../formats/trace.js';
import { atAsync, note, placeOf } from './errors.js';
import { sourceOptionsOf } from './includes.js';
import type { Options } from './options.js';

const streamOf = (path: string): AsyncIterable<Uint8Array> =>
  path === '-' ? process.stdin : createReadStream(path, { highWaterMark: 2 ** 18 });

export interface MainSource {
  readonly source: Source;
  readonly reading: ReadOptions;
  /** How much of the file has been read, from 0 to 1, if its size is known. */
  readonly fractionRead: () => number | undefined;
}

export interface OpenInput extends Omit<MainSource, 'source'> {
  readonly input: Input;
}

export function openMainSource(options: Options): MainSource {
  const { file, name, eval: texts } = options;
  let bytesRead = 0;
  async function* counted(path: string): AsyncGenerator<Uint8Array> {
    for await (const chunk of streamOf(path)) {
      bytesRead += chunk.length;
      yield chunk;
    }
  }
  const size = file === undefined || file === '-' ? 0 : statSync(file).size;
  const onWarning: ReadOptions['onWarning'] = ({ line, message }) =>
    note(`${placeOf(name, line)}: warning: ${message}`);
  return {
    source: file === undefined ? texts!.join('\n') : counted(file),
    reading: { onWarning, assembler: sourceOptionsOf(options) },
    fractionRead: () => (size > 0 ? bytesRead / size : undefined),
  };
}

export async function openMainInput(options: Options): Promise<OpenInput> {
  const { source, ...rest } = openMainSource(options);
  return { input: await openInput(source, options.format), ...rest };
}

/** A whole file, unzipped if need be. */
export function readWhole(path: string, limit: number): Promise<Uint8Array> {
  return atAsync(path, async () => readAll(await openBytes(streamOf(path)), limit));
}
