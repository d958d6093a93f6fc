import { Slot } from '../../runtime/layout.js';
import type { Core } from './core.js';

/**
 * Between two runs, the host or another processor may write to what the exclusive monitor covers. That is noticed by
 * comparing the bytes, so that an exclusive pair still succeeds when it is merely interrupted.
 */
export class MonitorWatch {
  private saved: bigint | undefined;

  constructor(private readonly core: Core) {}

  afterRun(): void {
    this.saved = this.watchedBytes();
  }

  beforeRun(): void {
    if (this.saved !== undefined && this.saved !== this.watchedBytes()) this.core.registers.setLow(Slot.monitorSize, 0);
  }

  private watchedBytes(): bigint | undefined {
    const { registers, space } = this.core;
    const size = registers.getLow(Slot.monitorSize);
    if (size === 0) return undefined;
    const address = registers.get(Slot.monitorAddress);
    return space.isReadableRam(address, size) ? space.load(address, size) : undefined;
  }
}
