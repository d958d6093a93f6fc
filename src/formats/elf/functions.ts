/** Where each function of a module starts, so that no code is counted under the name of another that lies before it. */
import { hex, larger } from '../../../runtime/bits.js';
import { Binding, type ElfFile, type ElfSymbol, SectionType, SymbolType, viewOf } from './file.js';
import { codeExtentsOf, holds, type Module } from './module.js';
import { readRela } from './relocation-tables.js';

/** Symbols with no type, functions and indirect functions. */
const CODE_TYPES = [0, 2, SymbolType.indirect];
/** The first word of .eh_frame_hdr as linkers write it: its version, and how its pointers are encoded. */
const USUAL_INDEX = 0x3b031b01;
const [BTI_C, ADRP_X16, LDR_X17] = [0xd503245f, 0x90000010, 0xf9400211];

interface Start {
  readonly address: bigint;
  readonly name?: string;
  readonly size?: number;
}

/** Of several names for one function, the one that a programmer would have written comes first. */
function byPreference(a: ElfSymbol, b: ElfSymbol): number {
  const ranks = ({ size, name, binding }: ElfSymbol): number[] => [
    Number(size === 0),
    /^_*/.exec(name)![0].length,
    Number(binding === Binding.local),
    name.length,
  ];
  const other = ranks(b);
  return ranks(a).reduce((order, rank, i) => order || rank - other[i], 0);
}

function symbolStarts({ file, bias, object }: Module): Start[] {
  return (object?.symbols ?? file.symbols())
    .filter(({ section, type, name }) => section > 0 && CODE_TYPES.includes(type) && !/^($|\$[xd]|\.L)/.test(name))
    .sort(byPreference)
    .flatMap((symbol) => {
      const address = object ? object.addressOf(symbol) : symbol.value + bias;
      // The symbol of an indirect function is the code that chooses among its versions.
      const name = symbol.type === SymbolType.indirect ? `${symbol.name}@resolver` : symbol.name;
      return address === undefined ? [] : { address, name, size: symbol.size };
    });
}

/** Stripping leaves the index for unwinding, which lists every function. */
function unwindingStarts(file: ElfFile): Start[] {
  const section = file.sections.find((each) => file.nameOf(each) === '.eh_frame_hdr');
  const index = section && viewOf(file.contents(section));
  if (!index || index.byteLength < 12 || index.getUint32(0, true) !== USUAL_INDEX) return [];
  return Array.from({ length: (index.byteLength - 12) >> 3 }, (_, i) => ({
    address: section.address + BigInt(index.getInt32(12 + i * 8, true)),
  }));
}

/** Each stub of the procedure linkage table loads a slot, whose relocation names the function. */
function stubStarts(file: ElfFile, resolverAt: (address: bigint) => string | undefined): Start[] {
  const named = (pattern: RegExp): ElfFile['sections'] =>
    file.sections.filter((each) => pattern.test(file.nameOf(each)));
  const imports = file.symbols([SectionType.dynamicSymbols]);
  const slots = new Map(
    named(/^\.rela\.i?plt$/)
      .flatMap((table) => readRela(file.contents(table)))
      .map(({ offset, symbol, addend }) => [offset, symbol ? imports.at(symbol)?.name : resolverAt(addend!)]),
  );
  return named(/^\.i?plt$/).flatMap((section) => {
    const [code, starts] = [viewOf(file.contents(section)), [] as Start[]];
    for (let at = 0; at + 8 <= code.byteLength; at += 4) {
      const [first, second] = [code.getUint32(at, true), code.getUint32(at + 4, true)];
      if ((first & 0x9f00001f) >>> 0 !== ADRP_X16 || (second & 0xffc003ff) >>> 0 !== LDR_X17) continue;
      const [here, pages] = [section.address + BigInt(at), (((first << 8) >> 13) << 2) | ((first >> 29) & 3)];
      const name = slots.get((here & ~0xfffn) + BigInt(pages * 4096 + ((second >> 10) & 0xfff) * 8));
      const address = at > 0 && code.getUint32(at - 4, true) === BTI_C ? here - 4n : here;
      starts.push({ address, name: name && `${name}@plt` });
    }
    // The table of a dynamic file starts with code that calls the dynamic linker, and that has no relocation.
    if (imports.length > 1 && starts[0] && !starts[0].name)
      starts[0] = { address: section.address, name: '(lazy binding)' };
    return starts;
  });
}

/** In order of address. A function with no symbol is named after the file and its address there, as `libc.so.6@0x9a40`. */
export function functionsOf(module: Module): { address: bigint; name: string }[] {
  const { file, bias } = module;
  const [extents, symbols] = [codeExtentsOf(module), symbolStarts(module)];
  const resolverAt = (at: bigint): string | undefined =>
    symbols.find(({ address, name }) => address === at + bias && name!.endsWith('@resolver'))?.name?.split('@')[0];
  const others = module.object ? [] : [...stubStarts(file, resolverAt), ...unwindingStarts(file)];
  const starts: Start[] = [
    ...symbols,
    ...others.map((start) => ({ ...start, address: start.address + bias })),
    ...symbols.map(({ address, size }) => ({ address: address + BigInt(size!) })),
    ...extents.map(({ start }) => ({ address: start })),
  ];
  const functions: { address: bigint; name: string }[] = [];
  let covered = 0n;
  for (const { address, name, size = 0 } of starts.sort((a, b) => Number(a.address - b.address))) {
    // A label inside a function is no function, unless it has a size of its own.
    if (address === functions.at(-1)?.address || (address < covered && size === 0) || !holds(extents, address))
      continue;
    functions.push({ address, name: name ?? `${module.name.split('/').at(-1)}@${hex(address - bias)}` });
    covered = larger(covered, address + BigInt(size));
  }
  return functions;
}
