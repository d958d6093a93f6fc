/** Reads a static library, in the GNU or the BSD dialect of `ar`. */
import { InputError } from '../../input-error.js';

const [MAGIC, THIN_MAGIC] = ['!<arch>\n', '!<thin>\n'];
const HEADER_SIZE = 60;
const MAX_NAME_LENGTH = 4096;
const MAX_MEMBERS = 2 ** 17;
const INDEX_NAME = /^(\/|\/SYM64\/|__\.SYMDEF.*)$/;

export interface Member {
  readonly name: string;
  readonly bytes: Uint8Array;
}

const textOf = (bytes: Uint8Array, start: number, length: number): string =>
  new TextDecoder().decode(bytes.subarray(start, start + Math.min(length, MAX_NAME_LENGTH)));

export const isArchive = (bytes: Uint8Array): boolean => [MAGIC, THIN_MAGIC].includes(textOf(bytes, 0, MAGIC.length));

/** The files in an archive. Its index is left out: it may be stale or absent, and the members say the same. */
export function membersOf(archive: Uint8Array): Member[] {
  if (textOf(archive, 0, MAGIC.length) === THIN_MAGIC)
    throw new InputError('a thin archive holds only the paths of its objects; give the objects themselves');
  const members: Member[] = [];
  let longNames: Uint8Array = new Uint8Array();
  for (let at = MAGIC.length, count = 1; at < archive.length; count++) {
    if (count > MAX_MEMBERS) throw new InputError(`the archive has more than the limit of ${MAX_MEMBERS} members`);
    const malformed = (what: string): InputError =>
      new InputError(`the archive is truncated or malformed: the member at offset ${at} ${what}`);
    const [, digits] = /^(\d+) *`\n$/.exec(textOf(archive, at + 48, 12)) ?? [];
    if (digits === undefined) throw malformed('has no valid header');
    const end = at + HEADER_SIZE + Number(digits);
    if (end > archive.length) throw malformed(`would end past its ${archive.length} bytes`);

    let [name, bytes] = [textOf(archive, at, 16).trimEnd(), archive.subarray(at + HEADER_SIZE, end)];
    if (/^#1\/\d+$/.test(name)) {
      const length = Number(name.slice(3));
      if (length > bytes.length) throw malformed('is shorter than its name');
      [name, bytes] = [textOf(bytes, 0, length).split('\0')[0], bytes.subarray(length)];
    } else if (/^\/\d+$/.test(name)) {
      if (Number(name.slice(1)) >= longNames.length) throw malformed('has a name outside the table of names');
      [name] = textOf(longNames, Number(name.slice(1)), MAX_NAME_LENGTH).split('\n', 1);
    }
    if (name === '//') longNames = bytes;
    else if (!INDEX_NAME.test(name)) members.push({ name: name.replace(/\/$/, ''), bytes });
    at = end + (end % 2);
  }
  return members;
}
