/** `a64jit report`: shows a saved profile, or what changed between two. */
import { isUtf8 } from 'node:buffer';
import { decodeText } from '../../formats/text.js';
import { InputError } from '../../input-error.js';
import { quote } from '../../isa/syntax/tokens.js';
import { changesOf } from '../../profile/changes.js';
import { changesToHtml } from '../../profile/html-changes.js';
import { parseProfile } from '../../profile/json.js';
import { checkLengths, type SweptProfile } from '../../profile/lengths.js';
import { at, print, UsageError } from '../errors.js';
import { readWhole } from '../input.js';
import { nameOf, type Options, profileFormatOf } from '../options.js';
import { checkOutputs, writeWhole } from '../output-files.js';
import { ProfileOutputs } from './profiling.js';
import { demangled } from './symbols.js';
import { changeTables } from './tables.js';

/** V8's longest string is about twice as long. */
const MAX_PROFILE_BYTES = 2 ** 28;

async function readProfile(path: string): Promise<SweptProfile> {
  const bytes = await readWhole(path, MAX_PROFILE_BYTES);
  return at(nameOf(path), () => {
    // UTF-16 shows itself by its zeros, but a code page could only be guessed.
    if (!isUtf8(bytes) && !bytes.includes(0)) throw new InputError('not a profile: it is neither UTF-8 nor UTF-16');
    const profile = parseProfile(decodeText(bytes));
    checkLengths(profile);
    return demangled(profile);
  });
}

export async function report({ files, profile: asksForTable, 'profile-out': paths = [] }: Options): Promise<number> {
  const unfit = files.length > 1 && paths.find((path) => profileFormatOf(path) !== 'html');
  if (unfit) throw new UsageError(`--profile-out ${quote(unfit)}: what changed can only be written as .html`);
  checkOutputs(paths, files);
  const names = files.map(nameOf);
  const first = await readProfile(files[0]);
  const changes = files.length > 1 ? changesOf(first, await readProfile(files[1])) : undefined;
  const outputs = new ProfileOutputs(first, names[0]);
  for (const path of paths) {
    if (changes) writeWhole(path, changesToHtml(changes, names[0], names[1]));
    else outputs.write(path);
  }
  if (asksForTable || paths.length === 0) print(changes ? changeTables(changes) : outputs.table);
  return 0;
}
