/** Chooses the files of a link, and the definition that each name has among them. */
import { InputError } from '../../input-error.js';
import { printable, quote } from '../../isa/syntax/tokens.js';
import { isArchive, membersOf } from './archive.js';
import type { DynamicSymbol } from './dynamic.js';
import { Binding, ElfFile, type ElfSymbol, FileType, isElf, SpecialSection, Visibility } from './file.js';
import { LinkedFile } from './linked-file.js';
import { ObjectFile } from './object.js';
import { type Definition, isDefined, type Unit, within } from './unit.js';

export interface NamedFile {
  readonly name: string;
  readonly bytes: Uint8Array;
}

/** Code or data for a symbol that no file defines. */
export interface Supplied {
  readonly size: number;
  /** Data can be written. Code cannot. */
  readonly isData?: boolean;
  /** The symbols that it refers to. */
  readonly needs?: readonly string[];
  /** Whether it is used even if a file defines the symbol. */
  readonly overrides?: boolean;
  bytesAt(address: bigint, addressOf: (name: string) => bigint): Uint8Array;
}

/** Gives the contents or the address of a symbol, if it can. */
export type Supplier = (name: string) => Supplied | bigint | undefined;

const isBitcode = (bytes: Uint8Array): boolean => [0x42, 0x43, 0xc0, 0xde].every((byte, i) => bytes[i] === byte);

export function unitOf(name: string, file: ElfFile): ObjectFile | LinkedFile {
  if (file.type === FileType.relocatable) return new ObjectFile(name, file);
  if (file.type === FileType.executable || file.type === FileType.shared) return new LinkedFile(name, file);
  throw new InputError(`the ELF file has type ${file.type}, and is neither an executable nor an object file`);
}

export type Input = ObjectFile | LinkedFile | readonly ObjectFile[];

/** An archive gives a list of its objects. */
export function readInput({ name, bytes }: NamedFile): Input {
  const open = (contents: Uint8Array): ElfFile => {
    if (isBitcode(contents)) throw new InputError('it is LLVM bitcode; compile it without -flto, or link it first');
    return new ElfFile(contents);
  };
  if (!isArchive(bytes)) return within(name, () => unitOf(name, open(bytes)));
  // An archive may hold any file, and one that is no object defines nothing.
  const members = within(name, () => membersOf(bytes)).filter(({ bytes }) => isElf(bytes) || isBitcode(bytes));
  return members.map((member) => {
    const path = `${name}(${member.name})`;
    return within(path, () => {
      const unit = unitOf(path, open(member.bytes));
      if (unit instanceof LinkedFile) throw new InputError('a member of an archive must be an object file');
      return unit;
    });
  });
}

const Strength = { weak: 0, common: 1, strong: 2 } as const;

function strengthOf({ binding, section }: ElfSymbol): number {
  if (section === SpecialSection.common) return Strength.common;
  return binding === Binding.global ? Strength.strong : Strength.weak;
}

const isHidden = ({ visibility }: ElfSymbol): boolean =>
  visibility === Visibility.hidden || visibility === Visibility.internal;

/**
 * Objects come first, then programs, then shared libraries in order, then the members of archives. A member joins the
 * link when something needs a symbol of its own, wherever the archive is in the list.
 */
export class Selection {
  readonly objects: ObjectFile[] = [];
  /** The program, if there is one, is the first. */
  readonly linkedFiles: LinkedFile[];
  readonly supplied = new Map<string, Supplied | bigint>();
  /** What some reference needs, and nothing gives. */
  readonly missing = new Set<string>();
  /** The alignment and size that the common symbols of each name need between them. */
  readonly commons = new Map<string, { alignment: number; size: number }>();
  private readonly ofObjects = new Map<string, Definition>();
  private readonly ofLinkedFiles = new Map<string, { unit: LinkedFile; symbol: DynamicSymbol }[]>();
  /** The variables of libraries that the program has its own copy of, which every file then uses. */
  private readonly copies = new Map<string, Definition>();
  private readonly offered = new Map<string, ObjectFile>();
  private readonly groups = new Set<string>();
  /** It grows while it is walked. */
  private readonly wanted = new Set<string>();

  /** `roots` are names to take from archives even if nothing refers to them. */
  constructor(
    inputs: readonly Input[],
    roots: readonly string[],
    private readonly supply: Supplier,
  ) {
    const linked = inputs.filter((input) => input instanceof LinkedFile);
    const programs = linked.filter(({ isProgram }) => isProgram);
    if (programs.length > 1)
      throw new InputError(
        `${programs.map(({ name }) => printable(name)).join(' and ')} are executables; give only one`,
      );
    this.linkedFiles = [...new Set([...programs, ...linked])];
    for (const unit of this.linkedFiles) this.addLinkedFile(unit);
    for (const input of inputs) {
      if (input instanceof ObjectFile) this.addObject(input);
      else if (!(input instanceof LinkedFile)) for (const member of input) this.offer(member);
    }
    for (const name of roots) this.extract(name);
    for (const name of this.wanted) {
      this.extract(name);
      const isFound = this.find(name) !== undefined;
      const supplied = supply(name);
      if (supplied === undefined) {
        if (!isFound) this.missing.add(name);
      } else if (!isFound || (typeof supplied === 'object' && supplied.overrides)) {
        this.supplied.set(name, supplied);
        if (typeof supplied === 'object') for (const need of supplied.needs ?? []) this.wanted.add(need);
      }
    }
  }

  get units(): Unit[] {
    return [...this.linkedFiles, ...this.objects];
  }

  /** Whether some file refers to a name without defining it. */
  needs(name: string): boolean {
    return this.wanted.has(name);
  }

  /** The definition of a name, which for a copied variable is the original. */
  find(name: string, version?: string): Definition | undefined {
    const found = this.ofObjects.get(name);
    if (found) return found;
    const candidates = this.ofLinkedFiles.get(name)?.filter(({ unit }) => unit !== this.copies.get(name)?.unit) ?? [];
    return (
      candidates.find(({ symbol }) =>
        version && symbol.version ? symbol.version === version : !symbol.isSuperseded,
      ) ?? candidates.find(({ symbol }) => !symbol.isSuperseded)
    );
  }

  /** The definition that one of a unit's symbols stands for. */
  bind(unit: Unit, symbol: DynamicSymbol): Definition | undefined {
    const own = { unit, symbol };
    if (symbol.binding === Binding.local) return own;
    if (this.copies.has(symbol.name)) return this.copies.get(symbol.name);
    if (this.supplied.has(symbol.name)) return undefined;
    const found = this.find(symbol.name, symbol.version);
    if (!isDefined(symbol)) return found;
    const isFinal = unit instanceof LinkedFile && (unit.bindsLocally || symbol.visibility !== Visibility.default);
    return !found || isFinal || (unit instanceof LinkedFile && isHidden(found.symbol)) ? own : found;
  }

  private want({ symbols }: Unit): void {
    for (const symbol of symbols) {
      if (isDefined(symbol) || symbol.binding === Binding.local) continue;
      if (symbol.binding !== Binding.weak || this.supply(symbol.name) !== undefined) this.wanted.add(symbol.name);
    }
  }

  private addLinkedFile(unit: LinkedFile): void {
    for (const symbol of unit.copies) {
      this.copies.set(symbol.name, { unit, symbol });
      this.wanted.add(symbol.name);
    }
    for (const symbol of unit.exports) {
      const known = this.ofLinkedFiles.get(symbol.name);
      if (known) known.push({ unit, symbol });
      else this.ofLinkedFiles.set(symbol.name, [{ unit, symbol }]);
    }
    this.want(unit);
  }

  private addObject(unit: ObjectFile): void {
    within(unit.name, () => unit.join(this.groups));
    this.objects.push(unit);
    for (const symbol of unit.exports) {
      const { name } = symbol;
      const [known, strength] = [this.ofObjects.get(name), strengthOf(symbol)];
      if (known && strength === Strength.strong && strengthOf(known.symbol) === Strength.strong) {
        const places = unit.name && ` in ${printable(known.unit.name)} and in ${printable(unit.name)}`;
        throw new InputError(`${quote(name)} is defined twice${places && `,${places}`}`);
      }
      if (!known || strength > strengthOf(known.symbol)) this.ofObjects.set(name, { unit, symbol });
      if (strength !== Strength.common) continue;
      const { alignment = 1, size = 0 } = this.commons.get(name) ?? {};
      this.commons.set(name, {
        alignment: Math.max(alignment, Number(symbol.value)),
        size: Math.max(size, symbol.size),
      });
    }
    this.want(unit);
  }

  private offer(member: ObjectFile): void {
    for (const { name } of member.exports) if (!this.offered.has(name)) this.offered.set(name, member);
  }

  private extract(name: string): void {
    const member = this.offered.get(name);
    if (member && !this.find(name) && !this.objects.includes(member)) this.addObject(member);
  }
}
