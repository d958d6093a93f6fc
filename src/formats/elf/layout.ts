/** Gives an address to everything in a link. */
import { larger } from '../../../runtime/bits.js';
import { PAGE_SIZE } from '../../../runtime/layout.js';
import { InputError } from '../../input-error.js';
import { FileType, malformed, SectionFlag, SectionType, SpecialSection } from './file.js';
import { alignUp, Image } from './image.js';
import type { LinkedFile } from './linked-file.js';
import type { LoadedSection } from './object.js';
import type { Selection } from './selection.js';
import { within } from './unit.js';
import { FIND_OBJECT, FRAMES } from './unwinding.js';

const { write: WRITE, execute: EXECUTE } = SectionFlag;
const MAX_ALIGNMENT = 2 ** 21;
const SUPPLIED_ALIGNMENT = 16;
const LAST_PRIORITY = 65_536;

/** The value that the stack protector checks. Its first byte is zero, as glibc's is, so that no string can match it. */
export const STACK_GUARD = 0x5a17_c0de_9e37_7900n;
/** The ABI reserves 16 bytes at the thread pointer. Android reserves 64, and keeps the stack guard among them. */
const [CONTROL_BLOCK_SIZE, ANDROID_CONTROL_BLOCK_SIZE, ANDROID_GUARD_OFFSET] = [16, 64, 40];

export const ARRAYS = { early: 'preinit_array', constructors: 'init_array', destructors: 'fini_array' } as const;

const ARRAY_TYPES = new Map<number, string>([
  [SectionType.earlyConstructors, ARRAYS.early],
  [SectionType.constructors, ARRAYS.constructors],
  [SectionType.destructors, ARRAYS.destructors],
]);

/** `.ctors` and `.dtors` are the old forms of the arrays. Their entries and their priorities run the other way. */
export const isOldArray = ({ name }: LoadedSection): boolean => /^\.[cd]tors(\.\d+)?$/.test(name);

/** The name of the run of sections that one belongs to, if code can ask where such a run starts and ends. */
function runOf(section: LoadedSection): string | undefined {
  const { name, header } = section;
  if (isOldArray(section)) return name.startsWith('.c') ? ARRAYS.constructors : ARRAYS.destructors;
  return (
    ARRAY_TYPES.get(header.type) ??
    /^\.((?:preinit|init|fini)_array)(\.\d+)?$/.exec(name)?.[1] ??
    /^\w+$/.exec(name)?.[0]
  );
}

function priorityOf(section: LoadedSection): number {
  const [, digits] = /\.(\d+)$/.exec(section.name) ?? [];
  if (digits === undefined) return LAST_PRIORITY;
  return isOldArray(section) ? LAST_PRIORITY - 1 - Number(digits) : Number(digits);
}

const isThreadLocal = ({ header }: LoadedSection): boolean => (header.flags & SectionFlag.tls) !== 0;

/**
 * Executables and shared libraries come first. Then come the objects' code, constants and data, each on pages of its
 * own, and then thread-local storage.
 */
export class Layout {
  readonly image = new Image();
  /** Where the objects' code starts. */
  readonly objectsStart: bigint;
  /** Sections that lie together, by the name of their run. */
  readonly runs = new Map<string, LoadedSection[]>();
  readonly supplied = new Map<string, { address: bigint; bytes: Uint8Array }>();
  /** Where each linked file's thread-local data must be copied to, once it is relocated. */
  readonly threadImages = new Map<LinkedFile, Uint8Array>();
  /** Absent if there is no thread-local storage, or the program makes its own. */
  readonly threadPointer: bigint | undefined;
  private next: bigint;

  /** With `needsThreadPointer` there is thread-local storage even if no file has data for it. */
  constructor(
    private readonly selection: Selection,
    base: bigint,
    needsThreadPointer: boolean,
  ) {
    this.next = base;
    for (const unit of selection.linkedFiles) within(unit.name, () => this.placeLinkedFile(unit));
    this.objectsStart = this.next;
    const sections = selection.objects.flatMap((object) => [...object.sections.values()]);
    this.placeSections(sections.filter((section) => !isThreadLocal(section)));
    this.placeCommons();
    this.threadPointer = this.placeThreadStorage(sections.filter(isThreadLocal), needsThreadPointer);
    this.align(PAGE_SIZE);
  }

  /** The first page boundary after it all. */
  get end(): bigint {
    return this.next;
  }

  private align(alignment: number): bigint {
    if (alignment > MAX_ALIGNMENT)
      throw malformed(`an alignment of ${alignment} bytes is beyond the limit of ${MAX_ALIGNMENT}`);
    return (this.next = alignUp(this.next, BigInt(alignment || 1)));
  }

  private place(
    size: number,
    alignment: number,
    contents: Uint8Array,
    flags: number,
  ): { address: bigint; bytes: Uint8Array } {
    const address = this.align(alignment);
    const [writable, executable] = [(flags & WRITE) !== 0, (flags & EXECUTE) !== 0];
    const bytes = this.image.add({ address, size, bytes: contents, writable, executable });
    this.next += BigInt(size);
    return { address, bytes };
  }

  private placeSection(section: LoadedSection, flags: number): void {
    // An unwinder reads frames as far as a length of zero.
    const terminator = section.name === FRAMES && this.selection.supplied.has(FIND_OBJECT) ? 4 : 0;
    Object.assign(
      section,
      this.place(section.header.size + terminator, section.header.alignment, section.contents, flags),
    );
  }

  private placeLinkedFile(unit: LinkedFile): void {
    const isFirst = unit === this.selection.linkedFiles[0];
    const alignment = unit.file.segments.reduce((most, segment) => Math.max(most, segment.alignment), PAGE_SIZE);
    const bias = unit.file.type === FileType.executable ? 0n : isFirst ? this.next : this.align(alignment);
    this.next = unit.place(this.image, bias);
    this.align(PAGE_SIZE);
  }

  private placeSections(sections: readonly LoadedSection[]): void {
    const groups: LoadedSection[][] = [];
    for (const section of sections) {
      const name = runOf(section);
      const run = (name !== undefined && this.runs.get(name)) || [];
      if (run.push(section) === 1) groups.push(run);
      if (name !== undefined) this.runs.set(name, run);
    }
    for (const run of this.runs.values()) run.sort((a, b) => priorityOf(a) - priorityOf(b));

    for (const kind of [EXECUTE, 0, WRITE, WRITE | EXECUTE]) {
      for (const group of groups) {
        const flags = group.reduce((all, { header }) => all | header.flags, 0) & (WRITE | EXECUTE);
        if (flags === kind) for (const section of group) this.placeSection(section, kind);
      }
      for (const [name, supplied] of this.selection.supplied) {
        if (typeof supplied === 'bigint' || kind !== (supplied.isData ? WRITE : EXECUTE)) continue;
        this.supplied.set(name, this.place(supplied.size, SUPPLIED_ALIGNMENT, new Uint8Array(supplied.size), kind));
      }
      this.align(PAGE_SIZE);
    }
  }

  private placeCommons(): void {
    for (const object of this.selection.objects) {
      for (const symbol of object.exports) {
        if (symbol.section !== SpecialSection.common || this.selection.find(symbol.name)?.symbol !== symbol) continue;
        const { size, alignment } = this.selection.commons.get(symbol.name)!;
        object.commons.set(symbol, this.place(size, alignment, new Uint8Array(), WRITE).address);
      }
    }
  }

  /**
   * There is one thread, so every module's data has a fixed place. The program's must follow the control block, where
   * its code expects it. The page before the thread pointer is for the C library's own record of the thread.
   */
  private placeThreadStorage(sections: readonly LoadedSection[], isNeeded: boolean): bigint | undefined {
    const { linkedFiles, objects } = this.selection;
    const owners = linkedFiles.filter(({ threadSegment }) => threadSegment);
    if (linkedFiles[0]?.hasCStartUp) {
      const other =
        owners.find(({ isProgram }) => !isProgram) ??
        objects.find((object) => [...object.sections.values()].some(isThreadLocal));
      if (!other) return undefined;
      within(other.name, () => {
        throw new InputError('its thread-local data cannot join a static program, which makes its own thread storage');
      });
    }
    if (!isNeeded && owners.length + sections.length === 0) return undefined;

    const program = owners[0]?.isProgram ? owners[0].threadSegment : undefined;
    const alignment = Math.max(program?.alignment ?? 0, PAGE_SIZE);
    const controlSize =
      program && program.alignment < ANDROID_CONTROL_BLOCK_SIZE ? CONTROL_BLOCK_SIZE : ANDROID_CONTROL_BLOCK_SIZE;
    const header = new Uint8Array(PAGE_SIZE + ANDROID_CONTROL_BLOCK_SIZE);
    new DataView(header.buffer).setBigUint64(PAGE_SIZE + ANDROID_GUARD_OFFSET, STACK_GUARD, true);
    this.next += BigInt(PAGE_SIZE);
    const threadPointer = this.align(alignment);
    this.next -= BigInt(PAGE_SIZE);
    this.place(PAGE_SIZE + controlSize, 1, header.subarray(0, PAGE_SIZE + controlSize), WRITE);

    for (const unit of owners) within(unit.name, () => this.placeThreadImage(unit));
    this.next = larger(this.next, threadPointer + BigInt(ANDROID_CONTROL_BLOCK_SIZE));
    for (const object of objects) object.threadBlock = this.next;
    for (const section of sections) this.placeSection(section, WRITE);
    return threadPointer;
  }

  private placeThreadImage(unit: LinkedFile): void {
    const { address, fileSize, memorySize, alignment } = unit.threadSegment!;
    if (fileSize > memorySize) throw malformed('its thread-local data is larger in the file than in memory');
    // The data keeps the remainder that its address in the file has.
    const skew = address % BigInt(alignment || 1);
    this.next -= skew;
    this.next = this.align(alignment) + skew;
    const placed = this.place(memorySize, 1, unit.bytesAt(address, fileSize, 'the thread-local data'), WRITE);
    unit.threadBlock = placed.address;
    this.threadImages.set(unit, placed.bytes);
  }
}
