/** Functions that the guest calls and JavaScript carries out. */
import { hex } from '../../runtime/bits.js';
import type { Memory } from '../../runtime/memory.js';
import type { Cpu } from '../cpu/cpu.js';
import type { Supplied } from '../formats/elf/selection.js';

/** It finds its arguments in the processor, and leaves its result there. */
export type HostFunction = (cpu: Cpu) => void;

/** Thrown by a host function that the guest has misused. It stops the run, and is not thrown to the caller. */
export class GuestError extends Error {}

/** Writes through a pointer that the guest gave to the function `name`. */
export function storeResult(memory: Memory, address: bigint, bytes: ArrayBufferView, name: string): void {
  try {
    memory.write(address, bytes);
  } catch {
    throw new GuestError(`${name} cannot write its result to ${hex(address)}`);
  }
}

/** `svc #0xa64; ret`. A system call has the number 0, so no handler of those takes it for one. */
const STUB = [0xd4014c81, 0xd65f03c0];

export class HostFunctions {
  /** Why the last of them to fail did, and the `pc` at which that stopped the run. */
  failure: { pc: bigint; message: string } | undefined;
  private readonly byAddress = new Map<bigint, HostFunction>();

  stubFor(action: HostFunction): Supplied {
    const bytesAt = (address: bigint): Uint8Array => {
      this.byAddress.set(address, action);
      return new Uint8Array(Uint32Array.from(STUB).buffer);
    };
    return { size: STUB.length * 4, bytesAt };
  }

  attach(cpu: Cpu): void {
    for (const [address, action] of this.byAddress) {
      const handler = (): void => {
        try {
          action(cpu);
        } catch (error) {
          if (!(error instanceof GuestError)) throw error;
          this.fail(cpu, error.message);
        }
      };
      cpu.on('svc', handler, { from: address, to: address + 4n });
    }
  }

  fail(cpu: Cpu, message: string): void {
    this.failure = { pc: cpu.pc, message };
    cpu.stop();
  }
}
