import { Errno, errnoOf } from '../errno.js';
import type { Kernel } from '../kernel.js';
import type { Call, Result } from './call.js';
import { CONTROL_CALLS } from './control.js';
import { DESCRIPTOR_CALLS } from './descriptors.js';
import { MEMORY_CALLS } from './memory.js';
import { callNames } from './names.js';
import { PATH_CALLS } from './paths.js';
import { POLL_CALLS } from './poll.js';
import { SIGNAL_CALLS } from './signals.js';
import { STATUS_CALLS } from './status.js';
import { SYSTEM_CALLS } from './system.js';
import { THREAD_CALLS } from './threads.js';
import { TIME_CALLS } from './time.js';
import { TRANSFER_CALLS } from './transfers.js';

/** Takes a system call from the registers to its implementation, and its result back. */
export class Dispatcher {
  private readonly names = callNames();
  private readonly calls: (Call | undefined)[];
  /** The halves of X0 to X30, which are quicker to work with than `bigint`s. */
  private readonly halves: Int32Array;

  constructor(private readonly kernel: Kernel) {
    const byName = {
      ...TRANSFER_CALLS,
      ...DESCRIPTOR_CALLS,
      ...CONTROL_CALLS,
      ...POLL_CALLS,
      ...PATH_CALLS,
      ...STATUS_CALLS,
      ...MEMORY_CALLS,
      ...SIGNAL_CALLS,
      ...THREAD_CALLS,
      ...TIME_CALLS,
      ...SYSTEM_CALLS,
    };
    this.calls = this.names.map((name) => byName[name]);
    const { buffer, byteOffset, length } = kernel.cpu.x;
    this.halves = new Int32Array(buffer, byteOffset, length * 2);
  }

  /** Returns whether it has taken the call. */
  answer(immediate: number): boolean {
    const { kernel, halves } = this;
    const number = halves[2 * 8] >>> 0;
    const call = this.calls[number];
    if (kernel.options.stopAtUnknownCalls && (!call || immediate !== 0)) return false;
    if (!call) kernel.warn(`the system call ${this.names[number] ?? number} is not implemented`);
    kernel.clock.countCall();
    try {
      this.finish(call ? call.perform(kernel, ...this.argumentsOf(call)) : -Errno.ENOSYS);
    } catch (error) {
      this.finish(-errnoOf(error));
    }
    if (kernel.exitStatus !== undefined || kernel.scheduler.isPaused) kernel.cpu.stop();
    return true;
  }

  private argumentsOf({ signature }: Call): number[] {
    const args: number[] = [];
    for (let i = 0; i < signature.length; i++) {
      const [kind, low, high] = [signature[i], this.halves[2 * i], this.halves[2 * i + 1]];
      const upper = kind === 'a' ? high & 0xff_ffff : kind === 'z' ? high >>> 0 : kind === 'l' ? high : 0;
      args.push(kind === 'i' ? low : upper * 2 ** 32 + (low >>> 0));
    }
    return args;
  }

  private finish(result: Result): void {
    const { kernel, halves } = this;
    if (typeof result === 'object') {
      kernel.thread.wait = result;
      return kernel.scheduler.schedule();
    }
    if (typeof result === 'bigint') {
      kernel.cpu.x[0] = result;
    } else if (result !== undefined) {
      halves[0] = result;
      halves[1] = Math.floor(result / 2 ** 32);
    }
    kernel.signals.restoreMask(kernel.thread);
    kernel.signals.deliver();
  }
}
