import { NotMangled } from './nodes.js';

const MAX_DEPTH = 256;

/** A mangled name, and how much of it has been read. */
export class Input {
  at = 0;
  private depth = 0;

  constructor(private readonly name: string) {}

  /** The next few characters, which is enough for any code or number. */
  private get ahead(): string {
    return this.name.slice(this.at, this.at + 64);
  }

  sees(pattern: RegExp): boolean {
    return pattern.test(this.ahead);
  }

  take(code: string): boolean {
    const isThere = this.name.startsWith(code, this.at);
    if (isThere) this.at += code.length;
    return isThere;
  }

  /** The pattern must start with `^`. */
  match(pattern: RegExp): string[] | undefined {
    const found = pattern.exec(this.ahead) ?? undefined;
    this.at += found?.[0].length ?? 0;
    return found;
  }

  expect(pattern: RegExp): string[] {
    return this.match(pattern) ?? this.fail();
  }

  /** The code that comes next, if a table has it, and its spelling. */
  lookUp(table: ReadonlyMap<string, string>): [code: string, spelling: string] | undefined {
    const code = [1, 2, 3].map((length) => this.name.slice(this.at, this.at + length)).find((each) => table.has(each));
    return code !== undefined && this.take(code) ? [code, table.get(code)!] : undefined;
  }

  /** An identifier that follows its length. */
  identifier(): string {
    const length = Number(this.expect(/^\d+/)[0]);
    if (length === 0 || this.at + length > this.name.length) this.fail();
    return this.name.slice(this.at, (this.at += length));
  }

  /** Reads items as far as an `E`, and passes that. */
  list<T>(item: () => T): T[] {
    const items = [];
    while (!this.take('E')) items.push(item());
    return items;
  }

  /** Every cycle in the grammar passes through here, so that no name can overflow the stack. */
  nested<T>(read: () => T): T {
    if (++this.depth > MAX_DEPTH) this.fail();
    const result = read();
    this.depth--;
    return result;
  }

  fail(): never {
    throw new NotMangled();
  }
}
