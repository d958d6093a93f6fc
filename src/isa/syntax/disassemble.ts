import { hex } from '../../../runtime/bits.js';
import { type Address, toUnsigned } from '../../../runtime/memory.js';
import { decode, findAlias } from '../decode.js';

/** The text that GNU objdump prints for a word, without its comment. An unknown word is printed as `.inst`. */
export function disassemble(word: number, address: Address = 0n): string {
  if (!Number.isInteger(word) || word < -(2 ** 31) || word >= 2 ** 32) {
    throw new RangeError(`an instruction word is a 32-bit integer, not ${String(word)}`);
  }
  word >>>= 0;
  const instruction = decode(word);
  if (!instruction) return `.inst ${hex(word, 8)}`;
  const { mnemonic, syntax } = findAlias(word) ?? instruction;
  return `${mnemonic} ${syntax.print(word, toUnsigned(address, 'the address'))}`.trimEnd();
}
