import type { Cpu } from '../cpu/cpu.js';

const [AT_NULL, AT_PAGESZ] = [0n, 6n];
const MAX_WORDS = 2 ** 18;

/**
 * The auxiliary vector, if the stack is that of a Linux process which has not started. From it a debugger learns where a
 * PIE and its dynamic linker are, and from the linker's own lists it finds the shared libraries.
 */
export function auxiliaryVectorOf({ memory, sp }: Cpu): Uint8Array | undefined {
  const word = (index: number): bigint => {
    if (index > MAX_WORDS) throw new RangeError('the vector has no end');
    return new BigUint64Array(memory.read(sp + BigInt(index * 8), 8).buffer)[0];
  };
  try {
    // The count, the arguments and a zero come first, and then the environment and a zero.
    let at = Number(word(0)) + 2;
    while (word(at++) !== 0n);
    const [start, types] = [at, [] as bigint[]];
    for (; types.at(-1) !== AT_NULL; at += 2) types.push(word(at));
    return types.includes(AT_PAGESZ) ? memory.read(sp + BigInt(start * 8), (at - start) * 8) : undefined;
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}
