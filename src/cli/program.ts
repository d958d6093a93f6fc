/** Reads the files of `run`, ready to be put in each processor's memory. */
import { openBytes, readAll } from '../formats/bytes.js';
import { isArchive } from '../formats/elf/archive.js';
import { isElf } from '../formats/elf/file.js';
import { readProgram } from '../formats/loadable.js';
import { MAX_ELF_BYTES, openInput } from '../formats/read.js';
import { at, placeOf, UsageError } from './errors.js';
import { openMainSource, readWhole } from './input.js';
import { loaderFor } from './linking.js';
import { type Loader, withLinux } from './loader.js';
import { nameOf, type Options } from './options.js';

const isLinkable = (head: Uint8Array): boolean => isElf(head) || isArchive(head);

export async function readLoader(options: Options): Promise<Loader> {
  const { name, format, files } = options;
  const { source, reading } = openMainSource(options);
  const first = await openBytes(source);
  if (files.length <= 1 && (format ? format !== 'elf' : !isLinkable(first.head))) {
    const file = await readProgram(await openInput(first.chunks, format), reading);
    return {
      isProcess: false,
      load: (cpu, system, base) =>
        withLinux(
          cpu,
          system,
          at(name, () => file.load(cpu.memory, base)),
        ),
    };
  }

  const parts = [{ name, bytes: await readAll(first, MAX_ELF_BYTES) }];
  for (const path of files.slice(1)) parts.push({ name: nameOf(path), bytes: await readWhole(path, MAX_ELF_BYTES) });
  const other = parts.length > 1 && parts.find(({ bytes }) => !isLinkable(bytes));
  if (other)
    throw new UsageError(`${placeOf(other.name)}: only ELF files and archives are linked; run anything else by itself`);
  return loaderFor(parts, options);
}
