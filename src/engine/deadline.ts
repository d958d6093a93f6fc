/** A call of generated code should take about so many milliseconds, so that the clock is read often enough. */
const STRIDE = { least: 0.25, most: 2 };
const BUDGET = { least: 16, first: 4096, most: 2 ** 23 };

/** Ends a run after some time. Generated code cannot read a clock, so it gets budgets that follow its speed. */
export class Deadline {
  /** The most instructions to run before `hasPassed` is next asked. */
  budget: number = BUDGET.first;
  private last = performance.now();
  private readonly end: number;

  constructor(milliseconds: number) {
    this.end = this.last + milliseconds;
  }

  hasPassed(): boolean {
    const now = performance.now();
    const stride = now - this.last;
    this.last = now;
    if (stride < STRIDE.least) this.budget = Math.min(this.budget * 2, BUDGET.most);
    else if (stride > STRIDE.most) this.budget = Math.max(Math.floor(this.budget / stride), BUDGET.least);
    return now >= this.end;
  }
}
