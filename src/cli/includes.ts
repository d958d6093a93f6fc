/** `-D` and `-I`, as a C compiler takes them. */
import { readFileSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import type { SourceOptions } from '../assembler/assemble.js';
import { MAX_SOURCE_LENGTH } from '../assembler/statements.js';
import { decodeText } from '../formats/text.js';
import { InputError } from '../input-error.js';
import { quote } from '../isa/syntax/tokens.js';
import { at, UsageError } from './errors.js';
import type { Options } from './options.js';

function definitionOf(text: string): [string, string] {
  const [, name, value = '1'] = /^([A-Za-z_]\w*(?:\([^)=]*\))?)(?:=(.*))?$/.exec(text) ?? [];
  if (name === undefined) throw new UsageError(`-D ${quote(text)}: expected NAME or NAME=VALUE`);
  return [name, value];
}

/** Only ordinary files count, since a pipe or a device may never end. */
function readIfPresent(path: string): string | undefined {
  let status;
  try {
    status = statSync(path);
  } catch {
    return undefined;
  }
  if (!status.isFile()) return undefined;
  return at(path, () => {
    if (status.size > MAX_SOURCE_LENGTH)
      throw new InputError(`it is larger than the limit of ${MAX_SOURCE_LENGTH} bytes`);
    return decodeText(readFileSync(path));
  });
}

/** An included file is sought beside the one that asks for it, then in each `-I` folder, then in the working folder. */
export function sourceOptionsOf({ file, define = [], 'include-dir': folders = [] }: Options): SourceOptions {
  return {
    defines: Object.fromEntries(define.map(definitionOf)),
    fileName: file === '-' ? undefined : file,
    include(wanted, from) {
      const places = [dirname(from ?? '.'), ...folders, '.'];
      for (const name of isAbsolute(wanted) ? [wanted] : places.map((place) => join(place, wanted))) {
        const text = readIfPresent(name);
        if (text !== undefined) return { name, text };
      }
      return undefined;
    },
  };
}
