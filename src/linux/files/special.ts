/** The few files of /dev and /proc that ordinary programs count on. None of them reaches the host's. */
import { fail } from '../errno.js';
import type { Kernel } from '../kernel.js';
import { encode } from '../user-memory.js';
import { inodeFor, madeUpStatus, type Status, Type } from './file-system.js';
import { MemoryNode } from './memory-file-system.js';
import { OpenFile, OpenFlag, StoredFile } from './open-file.js';
import { StreamFile } from './stream.js';
import type { Special, SpecialFiles } from './tree.js';

export class Device extends OpenFile {
  constructor(
    flags: number,
    override path: string,
    private readonly fill: ((buffer: Uint8Array) => void) | undefined,
  ) {
    super(flags);
  }

  status(): Status {
    return madeUpStatus(Type.device | 0o666, inodeFor(this.path));
  }

  override read(buffer: Uint8Array): number {
    this.fill?.(buffer);
    return this.fill ? buffer.length : 0;
  }

  override write(bytes: Uint8Array): number {
    return this.path === '/dev/full' ? fail('ENOSPC') : bytes.length;
  }

  override readAt(buffer: Uint8Array): number {
    return this.read(buffer);
  }

  override writeAt(bytes: Uint8Array): number {
    return this.write(bytes);
  }

  override seek(): number {
    return 0;
  }
}

function listMappings({ virtual }: Kernel): string {
  const hex = (value: number): string => value.toString(16).padStart(8, '0');
  const lines: { start: number; end: number; rest: (start: number) => string }[] = [];
  for (const { start, end, protection, backing, name = '' } of virtual.areas.all) {
    const letters = [...'rwx'].map((letter, bit) => (protection & (1 << bit) ? letter : '-')).join('');
    const rest = (from: number): string =>
      `${letters}${backing?.isShared ? 's' : 'p'} ${hex(backing ? from - backing.origin : 0)} 00:00 0 ${name}`;
    // Areas that differ only in whether they have RAM yet are one mapping to the guest.
    const last = lines.at(-1);
    if (last?.end === start && last.rest(start) === rest(start)) last.end = end;
    else lines.push({ start, end, rest });
  }
  return lines.map(({ start, end, rest }) => `${hex(start)}-${hex(end)} ${rest(start)}\n`).join('');
}

export function specialFiles(kernel: Kernel): SpecialFiles {
  const { descriptors } = kernel;
  const zero = (buffer: Uint8Array): void => void buffer.fill(0);
  const device = (fill?: (buffer: Uint8Array) => void): Special => ({
    mode: Type.device | 0o666,
    open: (flags, path) => new Device(flags, path, fill),
  });
  const link = (target: () => string): Special => ({ mode: Type.link | 0o777, target });
  const text = (contents: () => string): Special => ({
    mode: Type.file | 0o444,
    open: (flags) =>
      flags & OpenFlag.accessMode
        ? fail('EACCES')
        : new StoredFile(flags, new MemoryNode(Type.file, 0o444, encode(contents())), Type.file, false),
  });
  const descriptor = (name: string): Special | undefined => {
    const file = /^\d+$/.test(name) ? descriptors.all[Number(name)]?.file : undefined;
    return file && (file.path ? link(() => file.path!) : { mode: Number(file.status().mode), open: () => file });
  };
  const terminal = (): OpenFile =>
    descriptors.all.find((each) => each?.file instanceof StreamFile && each.file.terminal)?.file ?? fail('ENXIO');

  return new Map(
    Object.entries({
      '/dev/null': device(),
      '/dev/zero': device(zero),
      '/dev/full': device(zero),
      '/dev/random': device(kernel.random),
      '/dev/urandom': device(kernel.random),
      '/dev/tty': { mode: Type.device | 0o666, open: terminal },
      '/dev/fd': link(() => '/proc/self/fd'),
      '/dev/stdin': link(() => '/proc/self/fd/0'),
      '/dev/stdout': link(() => '/proc/self/fd/1'),
      '/dev/stderr': link(() => '/proc/self/fd/2'),
      '/proc/self/exe': link(() => kernel.executable ?? fail('ENOENT')),
      '/proc/self/cwd': link(() => kernel.tree.workingFolder),
      '/proc/self/cmdline': text(() => kernel.args.map((arg) => `${arg}\0`).join('')),
      '/proc/self/maps': text(() => listMappings(kernel)),
      '/proc/self/fd': {
        mode: Type.folder | 0o500,
        child: descriptor,
        names: () => descriptors.all.flatMap((each, number) => (each ? String(number) : [])),
      },
    }),
  );
}
