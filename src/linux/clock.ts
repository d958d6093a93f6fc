/**
 * The guest reads the host's time, but which thread wakes first is decided in ticks, which count the guest's own work
 * and so are the same in every run. A wait ends when its ticks are up, and never before its time.
 */
import type { Cpu } from '../index.js';

export const SECOND = 1e9;
const MILLISECOND = 1e6;
/** A tick is an instruction, and stands for a nanosecond. */
const TICKS_OF_CALL = 1000;

/** A moment by both measures. */
export interface Moment {
  /** Nanoseconds on the monotonic clock. */
  readonly time: number;
  readonly ticks: number;
}

export const after = ({ time, ticks }: Moment, duration: number): Moment => ({
  time: time + duration,
  ticks: ticks + duration,
});

/** Blocks the host's thread. A page's main thread may only spin. */
export function sleep(milliseconds: number): void {
  try {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
  } catch {
    for (const end = performance.now() + milliseconds; performance.now() < end;);
  }
}

export class Clock {
  /** Nanoseconds from 1970 to the monotonic clock's zero. */
  readonly epoch: bigint;
  /** Nanoseconds in which no thread could run. */
  slept = 0;
  private extraTicks = 0;

  constructor(
    private readonly cpu: Cpu,
    /** Whether time passes at a nanosecond an instruction, and sleeping takes none of the host's. */
    private readonly isSimulated: boolean,
  ) {
    this.epoch = isSimulated ? 0n : BigInt(Math.round(performance.timeOrigin * 1000)) * 1000n;
  }

  get time(): number {
    return this.isSimulated ? this.instructions + this.slept : Math.round(performance.now() * MILLISECOND);
  }

  get ticks(): number {
    return this.instructions + this.extraTicks;
  }

  get now(): Moment {
    return { time: this.time, ticks: this.ticks };
  }

  get processorTime(): number {
    return this.time - this.slept;
  }

  countCall(): void {
    this.extraTicks += TICKS_OF_CALL;
  }

  skipTo(ticks: number): void {
    this.extraTicks += Math.max(ticks - this.ticks, 0);
  }

  /** Returns false if it has given up, because `performance.now` has reached `limit`. */
  sleepUntil(time: number, limit: number): boolean {
    for (let start = this.time; start < time; start = this.time) {
      const patience = limit - performance.now();
      if (patience <= 0) return false;
      if (this.isSimulated && time < Infinity) {
        this.slept += time - start;
        break;
      }
      sleep(Math.min((time - start) / MILLISECOND, patience));
      this.slept += this.time - start;
    }
    return true;
  }

  private get instructions(): number {
    const { interpreter, js, wasm } = this.cpu.stats.instructions;
    return interpreter + js + wasm;
  }
}
