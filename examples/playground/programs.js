// The two kinds of program. Each loads itself, and gives the listing that an address is in: the line of each instruction.
import { assemble, disassemble, loadElf, readTrace } from 'a64jit/browser';

const BASE = 0x40_0000n;
const MAX_LISTED = 2000;
/** Where a function of an ELF file returns to. Nothing is mapped there. */
const RETURN = 0x1000n;

export class Source {
  symbols = new Map();
  entry = BASE;
  #listing = { lines: new Map() };
  #words;

  /** Throws an `InputError` if the text does not assemble. */
  constructor(text) {
    const { lines } = this.#listing;
    this.#words = assemble(text, {
      address: BASE,
      onInstruction: (index, line) => lines.set(BASE + BigInt(index * 4), line),
      onLabel: (name, address) => this.symbols.set(name, address),
      onWarning: (warning) => (this.warning ??= warning),
    });
    this.end = ([...lines.keys()].at(-1) ?? BASE - 4n) + 4n;
  }

  loadInto(memory) {
    memory.map(BASE, (this.#words.byteLength | 0xfff) + 1, 'rwx');
    memory.write(BASE, this.#words);
  }

  listingAt() {
    return this.#listing;
  }
}

export class Executable {
  end = RETURN;
  #bytes;
  #code;
  #listings = new Map();

  static async read(bytes) {
    const code = new Map();
    for await (const { words, addresses } of readTrace(bytes, { format: 'elf' }))
      words.forEach((word, index) => code.set(addresses[index], word));
    return new Executable(bytes, code);
  }

  constructor(bytes, code) {
    [this.#bytes, this.#code] = [bytes, code];
  }

  /** The name of each function, with its address, from the lowest up. */
  get functions() {
    const found = [...this.symbols].filter(([name, address]) => this.#code.has(address) && name[0] !== '$');
    return found.sort(([, a], [, b]) => Number(a - b));
  }

  loadInto(memory) {
    const { entry, symbols } = loadElf(memory, this.#bytes, { onWarning: (warning) => (this.warning ??= warning) });
    this.symbols = symbols;
    this.entry ??= this.#code.has(entry) ? entry : this.#code.keys().next().value;
  }

  /** The function that an address is in, or a part of it if it is very long. */
  listingAt(address) {
    if (!this.#code.has(address)) return undefined;
    if (this.#listings.has(address)) return this.#listings.get(address);
    const names = new Map(this.functions.map(([name, start]) => [start, name]));
    let start = address;
    while (!names.has(start) && this.#code.has(start - 4n) && address - start < MAX_LISTED * 2) start -= 4n;
    const texts = [`${names.get(start)?.replace(/\s/g, ' ') ?? `0x${start.toString(16)}`}:`];
    const listing = { lines: new Map() };
    for (
      let at = start;
      this.#code.has(at) && (at === start || !names.has(at)) && texts.length <= MAX_LISTED;
      at += 4n
    ) {
      listing.lines.set(at, texts.push(`/* ${at.toString(16)} */ ${disassemble(this.#code.get(at), at)}`));
      this.#listings.set(at, listing);
    }
    return Object.assign(listing, { text: texts.join('\n') });
  }
}
