import type { Clock } from './clock.js';

export interface Timer {
  /** When it next expires on the monotonic clock, or `Infinity`. */
  time: number;
  /** 0 for a timer that expires once. */
  interval: number;
  /** The clock that its absolute times are on. */
  readonly clock: number;
  readonly expire: () => void;
}

/** The timers that send signals. They are looked at between turns. */
export class Timers {
  /** The three of `setitimer` have negative keys. */
  readonly all = new Map<number, Timer>();

  constructor(private readonly clock: Clock) {}

  get nextTime(): number {
    let first = Infinity;
    for (const { time } of this.all.values()) first = Math.min(first, time);
    return first;
  }

  fire(): void {
    if (this.all.size === 0) return;
    const now = this.clock.time;
    for (const timer of this.all.values()) {
      const { time, interval } = timer;
      if (time > now) continue;
      timer.time = interval === 0 ? Infinity : now + interval - ((now - time) % interval);
      timer.expire();
    }
  }
}
