/** The addresses that one link keeps for its stack, its heap and the buffers of its calls. */
import { PAGE_SIZE } from '../../runtime/layout.js';
import type { Memory } from '../../runtime/memory.js';

const FIRST_AREA = 0x1000_0000_0000n;
const AREA_SIZE = 1n << 41n;
const MAX_AREAS = 32n;

export interface Area {
  /** Where called functions return to. Nothing is mapped there. */
  readonly returnAddress: bigint;
  readonly stackTop: bigint;
  /** The heap has the 2^39 bytes from here. */
  readonly heap: bigint;
  /** The buffers have the 2^40 bytes from here. */
  readonly buffers: bigint;
}

function isVacant(memory: Memory, address: bigint): boolean {
  try {
    memory.read(address, PAGE_SIZE);
    return false;
  } catch {
    return true;
  }
}

/** Several links may share a memory, and each then takes the next area. */
export function vacantArea(memory: Memory): Area {
  for (let start = FIRST_AREA; start < FIRST_AREA + MAX_AREAS * AREA_SIZE; start += AREA_SIZE) {
    const heap = start + AREA_SIZE / 4n;
    if (isVacant(memory, heap))
      return { returnAddress: start, stackTop: start + AREA_SIZE / 8n, heap, buffers: start + AREA_SIZE / 2n };
  }
  throw new RangeError(`a memory has room for at most ${MAX_AREAS} libraries`);
}
