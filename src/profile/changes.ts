/** What changed from one profile to another. Addresses move from build to build, so functions are matched by name. */
import { type Column, integer, percent } from './columns.js';
import { byName, type FunctionCounts, laneUseOf } from './lengths.js';
import type { Profile } from './profile.js';

export interface Change {
  readonly name: string;
  readonly before: FunctionCounts | undefined;
  readonly after: FunctionCounts | undefined;
}

export interface Changes {
  /** Sentences about the runs as wholes. */
  readonly summary: readonly string[];
  /** The largest change comes first, and what is the same is left out. */
  readonly functions: readonly Change[];
  readonly mix: readonly Change[];
}

const countOf = (counts: FunctionCounts | undefined): number => counts?.instructions ?? 0;
const differenceOf = ({ before, after }: Change): number => countOf(after) - countOf(before);
const signed = (value: number, format: (size: number) => string): string =>
  `${value < 0 ? '-' : value > 0 ? '+' : ''}${format(Math.abs(value))}`;

const relative = (change: Change): string =>
  !countOf(change.before)
    ? 'new'
    : !change.after
      ? 'gone'
      : signed(differenceOf(change) / countOf(change.before), percent);

/** A figure that one of the profiles did not count has not changed. */
function both(
  title: string,
  of: (counts: FunctionCounts | undefined) => number | undefined,
  format: typeof integer,
): Column<Change> {
  const text = ({ before, after }: Change): string => {
    const [old, now] = [of(before), of(after)];
    return old === undefined || now === undefined || old === now ? '' : `${format(old)} to ${format(now)}`;
  };
  return { title, text, number: ({ after }) => of(after) ?? 0 };
}

const DETAILS = [
  both('calls', (counts) => counts?.calls, integer),
  both('active lanes', laneUseOf, percent),
  both('clipped lanes', (counts) => counts?.lanes?.saturatedLanes, integer),
];

export const changeColumns = (title: string): Column<Change>[] => [
  { title: 'before', number: ({ before }) => countOf(before), text: ({ before }) => integer(countOf(before)) },
  { title: 'after', number: ({ after }) => countOf(after), text: ({ after }) => integer(countOf(after)) },
  { title: 'change', number: differenceOf, text: (change) => signed(differenceOf(change), integer) },
  { title: 'by', number: (change) => differenceOf(change) / (countOf(change.before) || 1), text: relative },
  ...DETAILS,
  { title, text: ({ name }) => name },
];

function changesBetween(...lists: (readonly FunctionCounts[])[]): Change[] {
  const [before, after] = lists.map(byName);
  return [...new Set([...before.keys(), ...after.keys()])]
    .map((name) => ({ name, before: before.get(name), after: after.get(name) }))
    .filter((change) => differenceOf(change) !== 0 || DETAILS.some(({ text }) => text(change)))
    .sort((a, b) => Math.abs(differenceOf(b)) - Math.abs(differenceOf(a)));
}

export function changesOf(before: Profile, after: Profile): Changes {
  const mixOf = ({ mix }: Profile): FunctionCounts[] =>
    mix.map(({ mnemonic, unit, count }) => ({
      name: unit === 'base' ? mnemonic : `${mnemonic} (${unit})`,
      instructions: count,
    }));
  const functions = changesBetween(before.functions, after.functions);
  const whole = { name: '', before: { ...before, name: '' }, after: { ...after, name: '' } };
  const summary = [
    `${integer(before.instructions)} instructions before and ${integer(after.instructions)} after: ${signed(differenceOf(whole), integer)} (${relative(whole)})`,
    before.vectorLength === after.vectorLength
      ? []
      : `the vector length was ${before.vectorLength} bits, and is ${after.vectorLength}`,
    functions.length > 0 ? [] : 'no function has changed',
  ].flat();
  return { summary, functions, mix: changesBetween(mixOf(before), mixOf(after)) };
}
