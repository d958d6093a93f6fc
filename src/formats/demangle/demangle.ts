import { Input } from './input.js';
import { NotMangled } from './nodes.js';
import { Parser } from './parser.js';
import { Printer } from './printer.js';

const MAX_LENGTH = 2 ** 14;
/** What a compiler adds to the name of a part or a copy of a function, such as `.cold` or `.constprop.0`. */
const CLONE = /^\.[a-z\d_]+(\.\d+)*/;

function read(symbol: string, hasOldScopes: boolean): string | undefined {
  const input = new Input(symbol);
  try {
    input.expect(/^_Z/);
    let name = new Printer().print(new Parser(input, hasOldScopes).encoding());
    while (input.at < symbol.length) name += ` [clone ${input.expect(CLONE)[0]}]`;
    return name;
  } catch (error) {
    if (error instanceof NotMangled) return undefined;
    throw error;
  }
}

/** A C++ symbol as its source would write it. Any other, and one that cannot be read, stays as it is. */
export function demangle(symbol: string): string {
  if (!symbol.startsWith('_Z') || symbol.length > MAX_LENGTH) return symbol;
  const [name] = symbol.split('@');
  return (read(name, false) ?? read(name, true) ?? name) + symbol.slice(name.length);
}
