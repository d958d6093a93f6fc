/**
 * A family is a module that defines instructions as it runs. The library's one-file build runs none at first, and lists
 * here what each would define. In any other build that list is empty.
 */

export interface Family {
  /** Its mnemonics, each between spaces. */
  readonly mnemonics: string;
  /** A bit for each value that the top byte of its words may have. */
  readonly topBytes: bigint;
  /** The places in `definitions` that it fills. */
  readonly start: number;
  readonly end: number;
  readonly run: () => unknown;
}

let waiting: readonly Family[] = [];

export function postpone(families: readonly Family[]): void {
  waiting = families;
}

function runThose(isNeeded: (family: Family) => boolean): void {
  if (!waiting.some(isNeeded)) return;
  for (const family of waiting.filter(isNeeded)) family.run();
  waiting = waiting.filter((family) => !isNeeded(family));
}

export const needWord = (word: number): void =>
  runThose(({ topBytes }) => ((topBytes >> BigInt(word >>> 24)) & 1n) > 0n);
export const needMnemonic = (name: string): void => runThose(({ mnemonics }) => mnemonics.includes(` ${name} `));
export const needDefinition = (index: number): void => runThose(({ start, end }) => start <= index && index < end);
export const needAll = (): void => runThose(() => true);
