/** Does what `execve` does: maps a program and its dynamic linker, and builds the stack that they start with. */
import { ElfFile, FileType, SegmentType } from '../formats/elf/file.js';
import { InputError } from '../input-error.js';
import { ADDRESS_END, alignDown, alignUp, Protection } from './areas.js';
import { Errno, errnoOf } from './errno.js';
import { nameOf } from './files/file-system.js';
import { type OpenFile, OpenFlag } from './files/open-file.js';
import { Heap } from './heap.js';
import type { Kernel } from './kernel.js';
import { MAX_FRAME_SIZE } from './signal-frame.js';
import { encode, PATH_MAX, toAddress, viewOf } from './user-memory.js';

export const STACK_SIZE = 8 * 2 ** 20;
const STACK_TOP = 0x7fff_ffff_f000;
const MAX_ARGUMENT_BYTES = STACK_SIZE / 4;
/** Where a position-independent program goes. */
const PROGRAM_BASE = 0x55_0000_0000;
const HEAP_STEP = 256 * 2 ** 20;
const [HEADER_SIZE, SEGMENT_SIZE, MAX_HEADERS_SIZE] = [64, 56, 2 ** 26];
const STACK_SEGMENT = 0x6474e551;

// prettier-ignore
const Auxiliary = {
  headers: 3, headerSize: 4, headerCount: 5, pageSize: 6, base: 7, flags: 8, entry: 9, user: 11, effectiveUser: 12,
  group: 13, effectiveGroup: 14, platform: 15, capabilities: 16, clockTicks: 17, secure: 23, random: 25,
  capabilities2: 26, path: 31, minimumSignalStack: 51,
} as const;

export interface StartOptions {
  /** The whole of `argv`, with the program's name first. */
  args?: readonly string[];
  env?: Readonly<Record<string, string | undefined>>;
}

/** An ELF file in memory. */
export interface Image {
  readonly elf: ElfFile;
  /** What has been added to the file's addresses. */
  readonly bias: number;
}

/** Reads no more of a file than its program headers. Linux never looks at sections, so they are hidden. */
function readHeaders(file: OpenFile): ElfFile {
  const read = (length: number): Uint8Array => {
    const bytes = new Uint8Array(Math.min(length, file.size, MAX_HEADERS_SIZE));
    file.readAt(bytes, 0);
    return bytes;
  };
  const header = viewOf(read(HEADER_SIZE));
  if (header.byteLength < HEADER_SIZE) return new ElfFile(read(HEADER_SIZE));
  const bytes = read(HEADER_SIZE + Number(header.getBigUint64(32, true)) + header.getUint16(56, true) * SEGMENT_SIZE);
  return new ElfFile(bytes.fill(0, 40, 48).fill(0, 60, 64));
}

/** ELF has the three bits in the opposite order. */
const protectionOf = (flags: number): number => ((flags & 1) << 2) | (flags & 2) | ((flags & 4) >> 2);

function mapImage(kernel: Kernel, file: OpenFile, elf: ElfFile, base?: number): Image & { end: number } {
  const { virtual, user } = kernel;
  if (elf.type !== FileType.executable && elf.type !== FileType.shared)
    throw new InputError('the ELF file is not a program; link it first');
  const segments = elf.segments.filter(({ type, memorySize }) => type === SegmentType.load && memorySize > 0);
  if (segments.length === 0) throw new InputError('the ELF file has nothing to load');
  const low = alignDown(segments.reduce((least, { address }) => Math.min(least, Number(address)), Infinity));
  const high = segments.reduce((most, { address, memorySize }) => Math.max(most, Number(address) + memorySize), 0);
  if (high > ADDRESS_END / 4) throw new InputError('a segment lies outside the addresses that a program may have');
  const bias = elf.type === FileType.executable ? 0 : (base ?? virtual.findRoom(alignUp(high) - low)) - low;

  for (const { address, offset, fileSize, memorySize, flags } of segments) {
    const at = Number(address) + bias;
    const [start, fileEnd, end] = [
      alignDown(at),
      fileSize > 0 ? alignUp(at + fileSize) : alignDown(at),
      alignUp(at + memorySize),
    ];
    if (fileSize > memorySize || (fileSize > 0 && alignDown(at - offset) !== at - offset))
      throw new InputError('malformed ELF file: a segment cannot be mapped from its place in the file');
    if (fileSize > 0 && offset + fileSize > file.size)
      throw new InputError(`the ELF file is truncated: a segment would end past its ${file.size} bytes`);
    const protection = protectionOf(flags);
    const backing = { file, origin: at - offset, isShared: false };
    if (start < fileEnd) virtual.map({ start, end: fileEnd, protection, backing, name: file.path });
    if (fileEnd < end) virtual.map({ start: fileEnd, end, protection });
    if (fileSize > 0 && memorySize > fileSize && protection & Protection.write)
      user.write(at + fileSize, new Uint8Array(fileEnd - at - fileSize));
  }
  return { elf, bias, end: alignUp(high + bias) };
}

function interpreterOf(file: OpenFile, elf: ElfFile): string | undefined {
  const segment = elf.segments.find(({ type }) => type === SegmentType.interpreter);
  if (!segment) return undefined;
  if (segment.fileSize > PATH_MAX || segment.offset > file.size)
    throw new InputError("malformed ELF file: the dynamic linker's name is out of bounds");
  const bytes = new Uint8Array(segment.fileSize);
  file.readAt(bytes, segment.offset);
  return new TextDecoder().decode(bytes).split('\0')[0];
}

const REASONS: Readonly<Record<number, string>> = {
  [Errno.ENOENT]: 'no such file',
  [Errno.EACCES]: 'permission denied',
  [Errno.ENOMEM]: 'there is no room for it',
  [Errno.EFAULT]: 'there is no room for it',
};

/** Opens an ELF file for an action, and turns any failure into an `InputError` that starts with `prefix`. */
function withElf<T>(kernel: Kernel, path: string, prefix: string, action: (file: OpenFile, elf: ElfFile) => T): T {
  let file: OpenFile | undefined;
  try {
    file = kernel.tree.open(kernel.tree.find(path), OpenFlag.readOnly, 0).retain();
    if (!file.isMappable) throw new InputError('it is not a regular file');
    return action(file, readHeaders(file));
  } catch (error) {
    const reason = error instanceof InputError ? error.reason : (REASONS[errnoOf(error)] ?? (error as Error).message);
    throw new InputError(prefix + reason);
  } finally {
    file?.release();
  }
}

/** Puts the arguments, the environment and the auxiliary vector below the stack pointer. */
export function pushStartUp(kernel: Kernel, program: Image, start: StartOptions, path: string, base = 0): void {
  const { cpu, user, identity, capabilities } = kernel;
  const { elf, bias } = program;
  const args = start.args ?? [path];
  const env = Object.entries(start.env ?? {}).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}=${value}`,
  );
  const strings = [...args, ...env, path, 'aarch64'].map((text) => encode(`${text}\0`));
  const size = strings.reduce((total, { length }) => total + length, 0);
  if (size + strings.length * 8 > MAX_ARGUMENT_BYTES)
    throw new InputError(`the arguments and the environment take more than ${MAX_ARGUMENT_BYTES} bytes`);

  const block = new Uint8Array(16 + size + 8);
  const blockAt = toAddress(cpu.sp) - block.length;
  kernel.random(block.subarray(0, 16));
  let at = 16;
  const pointers = strings.map((bytes) => {
    block.set(bytes, at);
    at += bytes.length;
    return blockAt + at - bytes.length;
  });
  user.write(blockAt, block);

  const headers = elf.segments.find(
    ({ type, offset, fileSize }) =>
      type === SegmentType.load && offset <= elf.segmentsOffset && elf.segmentsOffset < offset + fileSize,
  );
  const auxiliary: Record<keyof typeof Auxiliary, number | bigint> = {
    headers: headers ? Number(headers.address) + bias + elf.segmentsOffset - headers.offset : 0,
    headerSize: SEGMENT_SIZE,
    headerCount: elf.segments.length,
    pageSize: 4096,
    base,
    flags: 0,
    entry: elf.entry + BigInt(bias),
    user: identity.user,
    effectiveUser: identity.user,
    group: identity.group,
    effectiveGroup: identity.group,
    platform: pointers.pop()!,
    path: pointers.pop()!,
    capabilities: BigInt.asUintN(32, capabilities),
    capabilities2: capabilities >> 32n,
    clockTicks: 100,
    secure: 0,
    random: blockAt,
    minimumSignalStack: MAX_FRAME_SIZE,
  };
  const pairs = Object.entries(Auxiliary).flatMap(([name, type]) => [type, auxiliary[name as keyof typeof Auxiliary]]);
  const words = [args.length, ...pointers.slice(0, args.length), 0, ...pointers.slice(args.length), 0, ...pairs, 0, 0];
  const sp = alignDown(blockAt - words.length * 8, 16);
  user.write(sp, BigUint64Array.from(words, BigInt));
  cpu.sp = sp;
  kernel.args = args;
  kernel.thread.name = encode(nameOf(path)).subarray(0, 15);
}

export function load(kernel: Kernel, path: string, start: StartOptions): void {
  const { cpu, virtual } = kernel;
  withElf(kernel, path, '', (file, elf) => {
    const program = mapImage(kernel, file, elf, PROGRAM_BASE);
    const name = interpreterOf(file, elf);
    const linker =
      name === undefined
        ? undefined
        : withElf(kernel, name, `the dynamic linker ${JSON.stringify(name)}: `, (...opened) =>
            mapImage(kernel, ...opened),
          );

    const stack = elf.segments.find(({ type }) => type === STACK_SEGMENT);
    const protection = Protection.data | protectionOf(stack?.flags ?? 0);
    virtual.map({ start: STACK_TOP - STACK_SIZE, end: STACK_TOP, protection, name: '[stack]' });
    kernel.heap = new Heap(virtual, program.end, HEAP_STEP);
    kernel.executable = file.path;
    cpu.sp = STACK_TOP;
    pushStartUp(kernel, program, start, path, linker?.bias);
    const first = linker ?? program;
    cpu.pc = BigInt.asUintN(64, first.elf.entry + BigInt(first.bias));
  });
}
