import { hex } from '../../runtime/bits.js';
import { decode } from '../isa/decode.js';
import { disassemble } from '../isa/syntax/disassemble.js';
import type { Stop } from '../engine/stop.js';

const CAUSES = { unmapped: 'is not mapped', permission: 'does not permit it', alignment: 'is misaligned' };

/** A stop in words, for a person. */
export function describeStop(stop: Stop): string {
  const { reason, pc, word, group, unit, address, access, cause } = stop;
  const instruction = word === undefined ? '' : hex(word, 8) + (decode(word) ? ` (${disassemble(word, pc)})` : '');
  const what = {
    end: 'the trace ended',
    limit: 'the instruction limit was reached',
    until: 'the stop address was reached',
    requested: 'a stop was requested',
    timeout: 'the time limit was reached',
    svc: `the system call ${instruction} has no handler`,
    breakpoint: `breakpoint ${instruction}`,
    undefined: `undefined instruction ${instruction}`,
    trapped: `${instruction} trapped, because ${unit} is not enabled`,
    unsupported: `unsupported instruction ${instruction} (${group})`,
    fault: `fault: cannot ${access} ${hex(address ?? 0)}, which ${CAUSES[cause!]}${instruction && `, in ${instruction}`}`,
  }[reason];
  return `${what} at pc ${hex(pc)}, after ${stop.instructions} instruction${stop.instructions === 1 ? '' : 's'}`;
}

/** What `Cpu.call` throws when the function does not return. */
export class StopError extends Error {
  override readonly name = 'StopError';

  constructor(readonly stop: Stop) {
    super(`the function did not return: ${describeStop(stop)}`);
  }
}
