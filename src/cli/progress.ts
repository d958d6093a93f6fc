const INTERVAL_MS = 200;
const CLEAR_LINE = '\r\x1b[K';

/** A line on the terminal that says how far a stream has got. It shows nothing anywhere else, or for a short stream. */
export class Progress {
  private readonly started = performance.now();
  private shownAt = this.started;

  constructor(private readonly fractionRead: () => number | undefined) {}

  update(instructions: number): void {
    const now = performance.now();
    if (!process.stderr.isTTY || now - this.shownAt < INTERVAL_MS) return;
    this.shownAt = now;
    const fraction = this.fractionRead();
    const rate = (instructions / (now - this.started) / 1000).toFixed(2);
    const percent = fraction === undefined ? '' : `${Math.floor(fraction * 100)}%  `;
    process.stderr.write(
      `${CLEAR_LINE}${percent}${instructions.toLocaleString('en')} instructions, ${rate} million a second`,
    );
  }

  clear(): void {
    if (this.shownAt !== this.started) process.stderr.write(CLEAR_LINE);
  }
}
