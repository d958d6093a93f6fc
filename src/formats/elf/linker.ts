/** Links objects, archives, shared libraries and an executable into one image. It runs no code. */
import { ADDRESS_LIMIT } from '../../../runtime/address-space.js';
import { PAGE_SIZE } from '../../../runtime/layout.js';
import { InputError } from '../../input-error.js';
import { quote } from '../../isa/syntax/tokens.js';
import type { DynamicSymbol } from './dynamic.js';
import { Binding, type ElfSymbol, malformed, SymbolType } from './file.js';
import type { Image } from './image.js';
import { ARRAYS, isOldArray, Layout } from './layout.js';
import { functionsListed, type LinkedFile } from './linked-file.js';
import type { Selection } from './selection.js';
import { Tables } from './tables.js';
import { type Definition, isDefined, type LinkContext, type Target, type Unit, within } from './unit.js';
import { FIND_OBJECT, type UnwindTable, unwindTablesOf } from './unwinding.js';

/** Each missing symbol has so many unmapped addresses, so that an index into a missing array still leads to its name. */
const MISSING_ROOM = 2 ** 18;

/** Addresses that stand for a missing symbol. */
export interface StandIn {
  readonly name: string;
  readonly address: bigint;
  readonly size: number;
  /** Unmapped pages, an undefined instruction in place of one that could not reach them, or a program's empty copy. */
  readonly kind: 'pages' | 'instruction' | 'copy';
}

export interface LinkerOptions {
  readonly base: bigint;
  /** A reference to a missing symbol is an error, or stops the run if it is reached, or stays as the file has it. */
  readonly missing: 'refuse' | 'trap' | 'leave';
  readonly needsThreadPointer?: boolean;
}

/** A later label of the same name replaces an earlier one, unless it is local. */
export function labelsOf(units: readonly Pick<Unit, 'labels' | 'addressOf'>[]): Map<string, bigint> {
  const table = new Map<string, bigint>();
  for (const unit of units) {
    for (const symbol of unit.labels) {
      const { name, type, binding } = symbol;
      if (type === SymbolType.section || type === SymbolType.file || type === SymbolType.tls) continue;
      // $x and $d only mark where code and data start.
      if (name === '' || /^(\$[xd](\.|$)|\.L)/.test(name) || (binding === Binding.local && table.has(name))) continue;
      const address = unit.addressOf(symbol);
      if (address !== undefined) table.set(name, address);
    }
  }
  return table;
}

/** Each library comes after those that it needs, and the program comes last. */
function inStartingOrder(files: readonly LinkedFile[]): LinkedFile[] {
  const [seen, order] = [new Set<LinkedFile>(), [] as LinkedFile[]];
  const visit = (file: LinkedFile): void => {
    if (seen.has(file)) return;
    seen.add(file);
    files.filter(({ neededAs }) => file.needed.includes(neededAs)).forEach(visit);
    order.push(file);
  };
  files.toReversed().forEach(visit);
  return order.filter(({ hasCStartUp }) => !hasCStartUp);
}

export class Linker implements LinkContext {
  readonly image: Image;
  readonly tables: Tables;
  readonly layout: Layout;
  readonly symbols: Map<string, bigint>;
  readonly standIns: StandIn[] = [];
  /** The first page boundary after everything that was loaded or set aside. */
  readonly end: bigint;
  /** Copies to make in memory, because what they copy may be zeros that no file holds. */
  readonly copies: { from: bigint; to: bigint; size: number }[] = [];
  private readonly unwindTables: readonly UnwindTable[];
  private readonly missing = new Map<string, bigint>();

  /** `roots` are the names that the caller will call. An indirect function among them gets an address that can be. */
  constructor(
    readonly selection: Selection,
    private readonly options: LinkerOptions,
    roots: readonly string[] = [],
  ) {
    const { units } = selection;
    const layout = (this.layout = new Layout(selection, options.base, options.needsThreadPointer ?? false));
    this.image = layout.image;
    const uses = units.reduce(
      (sum, unit) => sum + unit.relocationCount,
      roots.length + selection.supplied.size + units.length,
    );
    this.tables = new Tables(layout.end, uses);
    let next = this.tables.end;
    for (const name of selection.missing) {
      if (this.ownAddressOf(name) !== undefined) continue;
      this.missing.set(name, next);
      this.standsFor(name, next, MISSING_ROOM, 'pages');
      next += BigInt(MISSING_ROOM);
    }
    if (next > ADDRESS_LIMIT) throw malformed('it passes the end of the address space');

    for (const unit of units) within(unit.name, () => unit.relocate(this));
    for (const [unit, bytes] of layout.threadImages)
      bytes.set(unit.bytesAt(unit.threadSegment!.address, bytes.length, 'the thread-local data'));
    for (const [name, supplied] of selection.supplied) {
      const placed = layout.supplied.get(name);
      if (typeof supplied !== 'bigint')
        placed!.bytes.set(supplied.bytesAt(placed!.address, (need) => this.targetNamed(need)!.address));
    }
    this.symbols = this.symbolTable(roots);
    this.unwindTables = selection.supplied.has(FIND_OBJECT) ? unwindTablesOf(selection, this.tables) : [];
    this.tables.addTo(this.image);
    this.end = this.missing.size > 0 ? next : this.image.end;
  }

  get threadPointer(): bigint {
    return this.layout.threadPointer ?? 0n;
  }

  get isListing(): boolean {
    return this.options.missing === 'leave';
  }

  /** A linked file's own, or else `_start` or `main`, or else the start of the objects' code. */
  get entry(): bigint {
    const { linkedFiles, objects } = this.selection;
    if (linkedFiles[0]?.isProgram || (linkedFiles.length > 0 && objects.length === 0)) return linkedFiles[0].entry;
    return this.symbols.get('_start') ?? this.symbols.get('main') ?? this.layout.objectsStart;
  }

  /** In the order in which to call them. Those of a program that starts itself are left to it. */
  get constructors(): bigint[] {
    const files = inStartingOrder(this.selection.linkedFiles);
    return [
      ...files.flatMap((file) => within(file.name, () => file.earlyConstructors)),
      ...this.listedIn(ARRAYS.early),
      ...files.flatMap((file) => within(file.name, () => file.constructors)),
      ...this.listedIn(ARRAYS.constructors),
    ];
  }

  get destructors(): bigint[] {
    const files = inStartingOrder(this.selection.linkedFiles).reverse();
    return [
      ...this.listedIn(ARRAYS.destructors).reverse(),
      ...files.flatMap((file) => within(file.name, () => file.destructors)),
    ];
  }

  unwindTableAt(address: bigint): UnwindTable | undefined {
    return this.unwindTables.find(({ start, end }) => start <= address && address < end);
  }

  resolve(unit: Unit, index: number, where: () => string): Target {
    const symbol = unit.symbols[index] as ElfSymbol | undefined;
    if (index === 0) return { address: 0n, state: 'defined', threadBlock: unit.threadBlock };
    if (!symbol) throw malformed(`the relocation at ${where()} names symbol ${index}, which does not exist`);
    const definition = this.selection.bind(unit, symbol);
    const target =
      definition && isDefined(definition.symbol) ? this.targetOf(definition) : this.notFromFile(symbol.name);
    if (target?.state === 'missing' && symbol.binding !== Binding.weak && this.options.missing === 'refuse')
      throw new InputError(
        `unresolved symbol ${quote(symbol.name)} at ${where()}; openLibrary links several files, and supplies imports`,
      );
    if (target && (target.state !== 'missing' || symbol.binding !== Binding.weak)) return target;
    if (symbol.binding !== Binding.weak) throw malformed(`the local symbol ${quote(symbol.name)} is undefined`);
    return { address: 0n, state: 'absent', threadBlock: 0n };
  }

  standsFor(name: string, address: bigint, size: number, kind: StandIn['kind']): void {
    this.standIns.push({ name, address, size, kind });
  }

  copy({ name, size, version }: DynamicSymbol, address: bigint): void {
    const { address: from, state, symbol } = this.targetNamed(name, version)!;
    if (state === 'defined') this.copies.push({ from, to: address, size: Math.min(size, symbol?.size ?? size) });
    else this.standsFor(name, address, size, 'copy');
  }

  private targetNamed(name: string, version?: string): Target | undefined {
    const definition = this.selection.supplied.has(name) ? undefined : this.selection.find(name, version);
    return definition ? this.targetOf(definition) : this.notFromFile(name);
  }

  private targetOf({ unit, symbol }: Definition): Target {
    const [address, { threadBlock }] = [unit.addressOf(symbol), unit];
    if (address === undefined) return { address: 0n, state: 'discarded', threadBlock };
    const isIndirect = symbol.type === SymbolType.indirect;
    return { address: isIndirect ? this.tables.indirect(address) : address, state: 'defined', threadBlock, symbol };
  }

  private notFromFile(name: string): Target | undefined {
    const supplied = this.selection.supplied.get(name);
    const address =
      typeof supplied === 'bigint' ? supplied : (this.layout.supplied.get(name)?.address ?? this.ownAddressOf(name));
    if (address !== undefined)
      return { address, state: 'defined', threadBlock: this.selection.objects[0]?.threadBlock ?? 0n };
    const standIn = this.missing.get(name);
    return standIn === undefined ? undefined : { address: standIn, state: 'missing', threadBlock: standIn };
  }

  /** The symbols that a linker defines. */
  private ownAddressOf(name: string): bigint | undefined {
    const { layout } = this;
    if (name === '_GLOBAL_OFFSET_TABLE_') return this.tables.start;
    if (name === '_TLS_MODULE_BASE_') return this.selection.objects[0]?.threadBlock;
    if (name === '__dso_handle') return layout.objectsStart;
    // glibc's libm uses this without the rest of glibc, whose page below the thread pointer is then free.
    if (name === 'errno' && layout.threadPointer) return layout.threadPointer - BigInt(PAGE_SIZE);
    const [, edge, section] = /^__(start|stop)_(\w+)$/.exec(name) ?? [];
    const [, array, arrayEdge] = /^__((?:preinit|init|fini)_array)_(start|end)$/.exec(name) ?? [];
    const run = layout.runs.get(section ?? array);
    if (!run) return array ? layout.objectsStart : undefined;
    return (edge ?? arrayEdge) === 'start' ? run[0].address : run.at(-1)!.address + BigInt(run.at(-1)!.header.size);
  }

  private listedIn(array: string): bigint[] {
    return (this.layout.runs.get(array) ?? []).flatMap((section) =>
      isOldArray(section) ? functionsListed(section.bytes).reverse() : functionsListed(section.bytes),
    );
  }

  private symbolTable(roots: readonly string[]): Map<string, bigint> {
    const { units } = this.selection;
    const table = labelsOf(units);
    for (const name of table.keys()) {
      const found = this.selection.find(name);
      const address = found?.unit.addressOf(found.symbol);
      if (address !== undefined) table.set(name, address);
    }
    for (const [name, { address }] of this.layout.supplied) table.set(name, address);
    for (const name of roots) {
      const labels = units.flatMap((unit) =>
        unit.labels.flatMap((symbol) =>
          symbol.name === name && isDefined(symbol) && symbol.type !== SymbolType.file ? { unit, symbol } : [],
        ),
      );
      const found = this.selection.find(name);
      if (!found && new Set(labels.map(({ unit, symbol }) => unit.addressOf(symbol))).size > 1)
        throw new InputError(`${quote(name)} is the name of several local symbols, and of no global one`);
      const definition = found ?? labels.at(0);
      if (definition?.symbol.type === SymbolType.indirect) table.set(name, this.targetOf(definition).address);
    }
    return table;
  }
}
