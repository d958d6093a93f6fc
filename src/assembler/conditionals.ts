import { InputError } from '../input-error.js';
import { errorAt, type Place } from './place.js';

interface Conditional {
  readonly place: Place;
  isTaking: boolean;
  /** No later arm may be taken: one has been, or the whole is being skipped. */
  isSettled: boolean;
  hasElse: boolean;
}

/** The open conditionals of the assembler, whose directives begin with `.`, or of the preprocessor, with `#`. */
export class Conditionals {
  private readonly open: Conditional[] = [];
  isSkipping = false;

  constructor(private readonly mark: '.' | '#') {}

  get depth(): number {
    return this.open.length;
  }

  /** `test` is called only if its result matters, since skipped text need not make sense. */
  begin(place: Place, test: () => boolean): void {
    const isTaking = !this.isSkipping && test();
    this.open.push({ place, isTaking, isSettled: isTaking || this.isSkipping, hasElse: false });
    this.isSkipping = !isTaking;
  }

  /** Starts another arm: the last, if there is no test. */
  otherwise(name: string, test?: () => boolean): void {
    const last = this.innermost(name);
    if (last.hasElse) throw new InputError(`${name} comes after ${this.mark}else`);
    last.hasElse = !test;
    last.isTaking = !last.isSettled && (test?.() ?? true);
    last.isSettled ||= last.isTaking;
    this.isSkipping = !last.isTaking;
  }

  end(): void {
    this.innermost(`${this.mark}endif`);
    this.abandon(this.depth - 1);
  }

  abandon(depth: number): void {
    this.open.splice(depth);
    this.isSkipping = this.open.at(-1)?.isTaking === false;
  }

  /** Checks that those which were opened past some depth are closed. */
  finish(depth = 0): void {
    if (this.depth > depth) throw errorAt(this.open.at(-1)!.place, `this ${this.mark}if has no ${this.mark}endif`);
  }

  private innermost(name: string): Conditional {
    if (this.depth === 0) throw new InputError(`${name} has no ${this.mark}if before it`);
    return this.open.at(-1)!;
  }
}
