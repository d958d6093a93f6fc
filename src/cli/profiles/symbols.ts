/** The names that a profile gives to code. */
import { hex, larger } from '../../../runtime/bits.js';
import { demangle } from '../../formats/demangle/demangle.js';
import { functionsOf } from '../../formats/elf/functions.js';
import { codeExtentsOf, holds, type Module } from '../../formats/elf/module.js';
import { InputError } from '../../input-error.js';
import type { Profile } from '../../profile/profile.js';
import { fileNameOf } from '../../profile/source-lines.js';
import type { Symbols } from '../values.js';

/**
 * The functions of the modules, and the other symbols that lie outside those. Two functions may have one name, and the
 * later one's then says where it is: `helper@libb.so`.
 */
export function symbolsOf(
  modules: readonly Module[],
  others: Symbols,
  warn: (module: Module, message: string) => void,
): Map<string, bigint> {
  const [symbols, extents] = [new Map<string, bigint>(), modules.map(codeExtentsOf)];
  const outside = [...others].filter(([, address]) => !extents.some((own) => holds(own, address)));
  modules.forEach((module, index) => {
    const fileName = fileNameOf(module.name);
    const add = (name: string, address: bigint): unknown => {
      const choices = [name, `${name}@${fileName}`, `${name}@${fileName}@${hex(address)}`];
      return symbols.set(choices.find((each) => !symbols.has(each)) ?? name, address);
    };
    const end = extents[index].reduce((last, extent) => larger(last, extent.end), 0n);
    if (end === 0n) return;
    if (!extents.some((own) => holds(own, end)) && !outside.some(([, at]) => at === end))
      add(`(beyond ${fileName})`, end);
    try {
      for (const { name, address } of functionsOf(module)) add(name, address);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      warn(module, `its functions have no names: ${error.reason}`);
      add(fileName, extents[index][0].start);
    }
  });
  for (const [name, address] of outside) if (!symbols.has(name)) symbols.set(name, address);
  return symbols;
}

/** Only the names that ran are demangled, since a C++ library has thousands. */
export function demangled<P extends Profile>(profile: P): P {
  const known = new Map<string, string>();
  const spell = (name: string): string =>
    name.replace(/^_Z[^+]*/, (symbol) => known.get(symbol) ?? known.set(symbol, demangle(symbol)).get(symbol)!);
  const renamed = <T extends { name: string }>(each: T): T => ({ ...each, name: spell(each.name) });
  const { blocks, functions, callTree } = profile;
  return {
    ...profile,
    blocks: blocks.map((block) => ({ ...block, symbol: block.symbol && spell(block.symbol) })),
    functions: functions.map(renamed),
    callTree: callTree && { ...callTree, nodes: callTree.nodes.map(renamed) },
  };
}
