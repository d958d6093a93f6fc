import { Binding, ElfFile, SegmentType } from '../formats/elf/file.js';
import { InputError } from '../input-error.js';
import { alignDown, type Area, Protection } from './areas.js';
import { errnoOf } from './errno.js';
import { OpenFlag } from './files/open-file.js';
import type { Kernel } from './kernel.js';

const MAX_FILE_SIZE = 2 ** 30;
/** Symbols with no type, objects, functions and indirect functions. */
const NAMED_TYPES = [0, 1, 2, 10];

function addSymbols({ tree }: Kernel, { start, backing }: Area, path: string, symbols: Map<string, bigint>): void {
  const file = tree.open(tree.find(path), OpenFlag.readOnly, 0).retain();
  try {
    const bytes = new Uint8Array(Math.min(file.size, MAX_FILE_SIZE));
    file.readAt(bytes, 0);
    const elf = new ElfFile(bytes);
    const at = start - backing!.origin;
    const code = elf.segments.find(
      ({ type, flags, offset, fileSize }) =>
        type === SegmentType.load && flags & 1 && alignDown(offset) <= at && at < offset + fileSize,
    );
    if (!code) return;
    const bias = BigInt(backing!.origin + code.offset) - code.address;
    for (const { name, type, binding, section, value } of elf.symbols()) {
      if (section <= 0 || !NAMED_TYPES.includes(type) || /^($|\$[xd]|\.L)/.test(name)) continue;
      if (binding !== Binding.local || !symbols.has(name)) symbols.set(name, value + bias);
    }
  } finally {
    file.release();
  }
}

/** The symbols of every ELF file that has code mapped. A file that can no longer be read has none. */
export function mappedSymbols(kernel: Kernel): Map<string, bigint> {
  const files = new Map<string, Area>();
  for (const area of kernel.virtual.areas.all)
    if (area.backing && area.name && area.protection & Protection.execute) files.set(area.name, area);
  const symbols = new Map<string, bigint>();
  // The program lies lowest, and goes last so that its names win.
  for (const [path, area] of [...files].reverse()) {
    try {
      addSymbols(kernel, area, path, symbols);
    } catch (error) {
      if (!(error instanceof InputError)) errnoOf(error);
    }
  }
  return symbols;
}
