/** What Linux does when the processor stops by itself: it supplies a page, or sends a signal. */
import type { Stop } from '../index.js';
import { Protection } from './areas.js';
import { orErrno } from './errno.js';
import type { Kernel } from './kernel.js';
import { Signal } from './signals.js';
import type { SignalInfo } from './thread.js';
import { toAddress } from './user-memory.js';
import type { Obstacle } from './virtual-memory.js';

/** The signal, its code, and the fault status in ESR_EL1. */
const FAULTS = {
  unmapped: [Signal.SEGV, 1, 0x07],
  forbidden: [Signal.SEGV, 2, 0x0f],
  misaligned: [Signal.BUS, 1, 0x21],
  'past the file': [Signal.BUS, 2, 0x07],
} as const;
const ABORTS = { read: 0x9200_0000, write: 0x9200_0040, execute: 0x8200_0000 } as const;

type Fault = Required<Pick<Stop, 'address' | 'access' | 'cause'>>;

/** Gives RAM to a page that the guest may use but has not yet. Returns why it could not. */
function supplyPage({ virtual }: Kernel, { address, access, cause }: Fault): Obstacle | 'misaligned' | undefined {
  if (cause === 'alignment') return 'misaligned';
  if (cause === 'permission') return 'forbidden';
  // The address has its tag only if the processor does not ignore tags, and then nothing is mapped there.
  const at = toAddress(address);
  if (virtual.areas.at(at)?.isResident) return 'unmapped';
  const obstacle = orErrno(() => virtual.touch(at, Protection[access]));
  return typeof obstacle === 'number' ? 'past the file' : obstacle;
}

/** For the `fault` hook. Pages of shared files are left to the run loop, which notices when they push each other out. */
export function supplyPrivatePage(kernel: Kernel, fault: Fault): boolean {
  return !kernel.virtual.areas.at(toAddress(fault.address))?.backing?.isShared && !supplyPage(kernel, fault);
}

function signalFor(kernel: Kernel, stop: Stop): SignalInfo | undefined {
  const { reason, pc, word = 0 } = stop;
  if (reason === 'fault') {
    const obstacle = supplyPage(kernel, stop as Fault);
    if (obstacle === 'out of memory') kernel.abandon('it has used up the memory');
    if (obstacle === undefined || obstacle === 'out of memory') return undefined;
    const [signal, code, status] = FAULTS[obstacle];
    const address = BigInt.asUintN(64, BigInt.asIntN(56, stop.address!));
    return { signal, code, details: [address], fault: { address, syndrome: ABORTS[stop.access!] + status } };
  }
  // HLT is undefined at EL0, unless a debugger takes it.
  const isBrk = reason === 'breakpoint' && (word & 0x60_0000) === 0x20_0000;
  return { signal: isBrk ? Signal.TRAP : Signal.ILL, code: 1, details: [pc] };
}

export function handleException(kernel: Kernel, stop: Stop): void {
  const info = signalFor(kernel, stop);
  if (info) kernel.signals.force(info);
  // A stop that ends the process is the caller's to report.
  if (stop.reason === 'unsupported' && kernel.exitStatus === undefined)
    kernel.warn(`the instruction 0x${stop.word!.toString(16)} (${stop.group}) is not implemented, and raised SIGILL`);
}
