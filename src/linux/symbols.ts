import { Binding, ElfFile, SegmentType } from '../formats/elf/file.js';
import { InputError } from '../input-error.js';
import { alignDown, Protection } from './areas.js';
import { errnoOf } from './errno.js';
import { OpenFlag } from './files/open-file.js';
import type { Kernel } from './kernel.js';

const MAX_FILE_SIZE = 2 ** 30;
/** Symbols with no type, objects, functions and indirect functions. */
const NAMED_TYPES = [0, 1, 2, 10];

/** A part of a file that is mapped as code. */
export interface MappedCode {
  readonly path: string;
  readonly start: number;
  readonly end: number;
  /** The address at which the file's first byte would be. */
  readonly origin: number;
  /** The file, and what is added to its addresses. There is none if it can no longer be read, or is no ELF file. */
  open(): { file: ElfFile; bias: bigint } | undefined;
}

function open({ tree }: Kernel, path: string, start: number, origin: number): ReturnType<MappedCode['open']> {
  let opened;
  try {
    opened = tree.open(tree.find(path), OpenFlag.readOnly, 0).retain();
    const bytes = new Uint8Array(Math.min(opened.size, MAX_FILE_SIZE));
    opened.readAt(bytes, 0);
    const [file, at] = [new ElfFile(bytes), start - origin];
    const code = file.segments.find(
      ({ type, flags, offset, fileSize }) =>
        type === SegmentType.load && flags & 1 && alignDown(offset) <= at && at < offset + fileSize,
    );
    return code && { file, bias: BigInt(origin + code.offset) - code.address };
  } catch (error) {
    if (!(error instanceof InputError)) errnoOf(error);
    return undefined;
  } finally {
    opened?.release();
  }
}

export function mappedCode(kernel: Kernel): MappedCode[] {
  return kernel.virtual.areas.all.flatMap(({ start, end, backing, name: path, protection }) => {
    if (!backing || !path || !(protection & Protection.execute)) return [];
    const { origin } = backing;
    return { path, start, end, origin, open: () => open(kernel, path, start, origin) };
  });
}

/** The symbols of every ELF file that has code mapped. A file that can no longer be read has none. */
export function mappedSymbols(kernel: Kernel): Map<string, bigint> {
  const files = new Map(mappedCode(kernel).map((code) => [code.path, code]));
  const symbols = new Map<string, bigint>();
  // The program lies lowest, and goes last so that its names win.
  for (const { file, bias } of [...files.values()].reverse().flatMap((code) => code.open() ?? [])) {
    try {
      for (const { name, type, binding, section, value } of file.symbols()) {
        if (section <= 0 || !NAMED_TYPES.includes(type) || /^($|\$[xd]|\.L)/.test(name)) continue;
        if (binding !== Binding.local || !symbols.has(name)) symbols.set(name, value + bias);
      }
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  }
  return symbols;
}
