/** What the linker and the files that it links know of each other. */
import { InputError } from '../../input-error.js';
import { printable } from '../../isa/syntax/tokens.js';
import { Binding, type ElfSymbol, SpecialSection } from './file.js';
import type { Tables } from './tables.js';

/** One object, shared library or executable in a link. */
export interface Unit {
  /** For messages. It may be empty if there is only one. */
  readonly name: string;
  /** The symbols that its relocations refer to by index. */
  readonly symbols: readonly ElfSymbol[];
  /** The definitions that other units may use. */
  readonly exports: readonly ElfSymbol[];
  /** Every symbol, for people to use. */
  readonly labels: readonly ElfSymbol[];
  readonly relocationCount: number;
  /** Where its module's thread-local data starts, once it is placed. */
  readonly threadBlock: bigint;
  /** Returns nothing for a symbol that is undefined, or in a section that is not loaded. */
  addressOf(symbol: ElfSymbol): bigint | undefined;
  relocate(context: LinkContext): void;
}

export interface Definition {
  readonly unit: Unit;
  readonly symbol: ElfSymbol;
}

/** What a reference to a symbol comes to. */
export interface Target {
  readonly address: bigint;
  /** `absent` is an undefined weak symbol, at 0. `missing` is any other that nothing supplies, at an unmapped address. */
  readonly state: 'defined' | 'absent' | 'missing' | 'discarded';
  readonly threadBlock: bigint;
  /** Absent if it does not come from a file. */
  readonly symbol?: ElfSymbol;
}

export interface LinkContext {
  readonly tables: Tables;
  readonly threadPointer: bigint;
  /** Whether what refers to a missing symbol stays as the file has it. */
  readonly isListing: boolean;
  /** `where` describes the place that refers to the symbol. */
  resolve(unit: Unit, index: number, where: () => string): Target;
  /** Notes that an address stands for a missing symbol, so that reaching it can be explained. */
  standsFor(name: string, address: bigint, size: number, kind: 'instruction' | 'copy'): void;
  /** Fills an executable's copy of a library's variable, once everything is relocated. */
  copy(symbol: ElfSymbol, address: bigint): void;
}

export const isDefined = ({ section }: ElfSymbol): boolean => section !== SpecialSection.undefined;
export const isExported = (symbol: ElfSymbol): boolean => isDefined(symbol) && symbol.binding !== Binding.local;

/** Puts a file's name before the errors that an action finds in it. */
export function within<T>(name: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw name && error instanceof InputError ? new InputError(`${printable(name)}: ${error.reason}`) : error;
  }
}
