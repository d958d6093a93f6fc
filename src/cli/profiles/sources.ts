/** Gives a profile's instructions their lines, and puts in the text of the files that those are in. */
import { readFileSync, type Stats, statSync } from 'node:fs';
import { normalize } from 'node:path';
import { Lines, type SourceLine } from '../../formats/dwarf/lines.js';
import { codeExtentsOf, holds, type Module } from '../../formats/elf/module.js';
import { decodeText } from '../../formats/text.js';
import type { Profile, SourceFile } from '../../profile/profile.js';

const [MAX_FILE_BYTES, MAX_TOTAL_BYTES] = [2 ** 21, 2 ** 25];
/** Debug information may name any path, and a report gets passed on, so only what looks like source is read. */
const SOURCE_NAME =
  /\.(c|cc|cp|cpp|cxx|c\+\+|h|hh|hpp|hxx|tcc|ipp|inl|inc|def|s|sx|asm|m|mm|rs|go|zig|d|swift|ispc|f|for|f\d\d|ad[bs])$|\/include\/c\+\+\/[\d.]+\/\w+$/i;

export type Warn = (path: string, message: string) => void;

/** Where code came from, as a line of a file that was there when `product` was made. */
export type Locate = (address: bigint) => (SourceLine & { readonly product?: string }) | undefined;

/** A module's debug information is only read if some of its code has run. Of two at one address, the later counts. */
export function locatorOf(modules: readonly Module[], warn: Warn): Locate {
  const all = modules.map((module) => ({
    module,
    extents: codeExtentsOf(module),
    lines: undefined as Lines | undefined,
  }));
  return (address) => {
    const found = all.findLast(({ extents }) => holds(extents, address));
    if (!found) return undefined;
    const { module } = found;
    found.lines ??= new Lines(module, (reason) => warn(module.name, `the profile may lack source lines: ${reason}`));
    const place = found.lines.at(address);
    return place && { ...place, path: normalize(place.path), product: module.name };
  };
}

function statusOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

/** A file that is not on this machine is no surprise, and its lines are shown without their text. */
function readSource(path: string, product: string | undefined, room: number, warn: Warn): string | undefined {
  const status = product === undefined || SOURCE_NAME.test(path) ? statusOf(path) : undefined;
  if (!status?.isFile()) return undefined;
  if (status.size > Math.min(room, MAX_FILE_BYTES)) return void warn(path, 'it is too large for the profile to hold');
  if (product !== undefined && status.mtimeMs > (statusOf(product)?.mtimeMs ?? Infinity))
    warn(path, `it is newer than ${product}, so the counts may be beside the wrong lines`);
  try {
    const text = decodeText(readFileSync(path));
    return text.includes('\0') ? undefined : text.replace(/\r\n?/g, '\n');
  } catch (error) {
    return void warn(path, `the profile lacks its text: ${(error as Error).message}`);
  }
}

/** `texts` are those of files that are not on disk. */
export function withSources(profile: Profile, locate: Locate, texts: ReadonlyMap<string, string>, warn: Warn): Profile {
  const [files, numbers] = [[] as SourceFile[], new Map<string, number>()];
  let room = MAX_TOTAL_BYTES;
  const blocks = profile.blocks.map((block) => {
    const lines = block.assembly.map((_, index) => {
      const place = locate(block.address + BigInt(index * 4));
      if (!place) return null;
      const { path, line, product } = place;
      if (!numbers.has(path)) {
        const text = texts.get(path) ?? readSource(path, product, room, warn);
        room -= text?.length ?? 0;
        numbers.set(path, files.push({ path, text }) - 1);
      }
      return { file: numbers.get(path)!, line };
    });
    return lines.some(Boolean) ? { ...block, lines } : block;
  });
  return files.length > 0 ? { ...profile, blocks, files } : profile;
}
