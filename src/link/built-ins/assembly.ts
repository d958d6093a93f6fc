import { assemble } from '../../assembler/index.js';
import type { Supplied } from '../../formats/elf/selection.js';

/**
 * A function in assembly, whose instructions are separated by `;` or by lines. It runs as the guest's own code does, so
 * it faults, counts and shows in a profile in the same way. `needs` are the functions that it calls.
 */
export function assembled(source: string, ...needs: string[]): Supplied {
  return {
    size: source.split(/[;\n]/).filter((statement) => statement.trim() !== '').length * 4,
    needs,
    bytesAt(address, addressOf) {
      const names = needs.map((name) => `.equ ${name}, ${addressOf(name)}\n`).join('');
      return new Uint8Array(assemble(names + source, { address }).buffer);
    },
  };
}

export function word(value: bigint): Supplied {
  return { size: 8, isData: true, bytesAt: () => new Uint8Array(BigUint64Array.of(value).buffer) };
}
