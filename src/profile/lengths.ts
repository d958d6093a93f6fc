/** How the work of each function changes with the vector length. */
import { InputError } from '../input-error.js';
import { type Column, integer, percent } from './columns.js';
import type { FunctionProfile, Profile } from './profile.js';

export type FunctionCounts = Pick<FunctionProfile, 'name' | 'instructions' | 'calls' | 'lanes'>;

/** The profile of one run, with the counts of the same run at every length. */
export interface SweptProfile extends Profile {
  readonly lengths?: readonly { readonly vectorLength: number; readonly functions: readonly FunctionCounts[] }[];
}

export interface Point {
  readonly vectorLength: number;
  readonly instructions: number;
  /** As a fraction of the lanes of the instructions that are predicated or can saturate. */
  readonly activeLanes: number | undefined;
}

export interface Series {
  readonly name: string;
  readonly points: readonly Point[];
  readonly varies: boolean;
}

/** Functions of one name, such as the forms of a C++ constructor, count as one. */
export function totalOf(name: string, functions: readonly FunctionCounts[]): FunctionCounts {
  const sum = (of: (each: FunctionCounts) => number | undefined): number =>
    functions.reduce((total, each) => total + (of(each) ?? 0), 0);
  const [lanes, activeLanes, saturatedLanes] = (['lanes', 'activeLanes', 'saturatedLanes'] as const).map((field) =>
    sum((each) => each.lanes?.[field]),
  );
  return {
    name,
    instructions: sum((each) => each.instructions),
    calls: functions.some(({ calls }) => calls !== undefined) ? sum((each) => each.calls) : undefined,
    lanes: lanes > 0 ? { lanes, activeLanes, saturatedLanes } : undefined,
  };
}

export function byName(functions: readonly FunctionCounts[]): Map<string, FunctionCounts> {
  const totals = new Map<string, FunctionCounts>();
  for (const each of functions) totals.set(each.name, totalOf(each.name, [totals.get(each.name) ?? [], each].flat()));
  return totals;
}

export const laneUseOf = (counts: FunctionCounts | undefined): number | undefined =>
  counts?.lanes && Math.min(counts.lanes.activeLanes / counts.lanes.lanes, 1);

export function withLengths(
  profile: Profile,
  all: readonly Pick<Profile, 'vectorLength' | 'functions'>[],
): SweptProfile {
  const lengths = all.map(({ vectorLength, functions }) => ({
    vectorLength,
    functions: [...byName(functions).values()],
  }));
  return { ...profile, lengths };
}

/** For a profile that has been read from a file. */
export function checkLengths({ lengths = [] }: SweptProfile): void {
  const isCount = (value: unknown): boolean => Number.isInteger(value) && (value as number) >= 0;
  const isFunction = (each: FunctionCounts | null): boolean =>
    typeof each?.name === 'string' &&
    [each.instructions, each.calls ?? 0].every(isCount) &&
    (!each.lanes || [each.lanes.lanes, each.lanes.activeLanes, each.lanes.saturatedLanes].every(isCount));
  const isLength = (each: (typeof lengths)[number] | null): boolean =>
    isCount(each?.vectorLength) && Array.isArray(each!.functions) && each!.functions.every(isFunction);
  if (!Array.isArray(lengths) || lengths.length > 16 || !lengths.every(isLength))
    throw new InputError('lengths must be a list of up to 16 vector lengths, each with the counts of its functions');
}

/** The functions with most instructions come first, after the whole run if that has several. */
export function seriesOf({ lengths = [] }: SweptProfile): Series[] {
  const tables = lengths.map(({ functions }) => byName(functions));
  const series = (name: string, countsAt: (index: number) => FunctionCounts | undefined): Series => {
    const points = lengths.map(({ vectorLength }, index) => {
      const counts = countsAt(index);
      return { vectorLength, instructions: counts?.instructions ?? 0, activeLanes: laneUseOf(counts) };
    });
    const [{ instructions, activeLanes }] = points;
    const varies = points.some((point) => point.instructions !== instructions || point.activeLanes !== activeLanes);
    return { name, points, varies };
  };
  const functions = [...new Set(tables.flatMap((table) => [...table.keys()]))]
    .map((name) => series(name, (index) => tables[index].get(name)))
    .sort((a, b) => peakOf(b) - peakOf(a));
  if (functions.length <= 1) return functions;
  return [series('(whole run)', (index) => totalOf('', lengths[index].functions)), ...functions];
}

export const peakOf = ({ points }: Series): number => Math.max(...points.map(({ instructions }) => instructions));

export function pointColumns({ points: [first] }: Series): Column<Point>[] {
  const relative = ({ instructions }: Point): number => instructions / first.instructions;
  return [
    { title: 'bits', number: (point) => point.vectorLength, text: (point) => String(point.vectorLength) },
    { title: 'instructions', number: (point) => point.instructions, text: (point) => integer(point.instructions) },
    {
      title: `of those at ${first.vectorLength}`,
      number: (point) => point.instructions,
      text: (point) => (first.instructions > 0 ? percent(relative(point)) : ''),
    },
    {
      title: 'active lanes',
      number: ({ activeLanes = 0 }) => activeLanes,
      text: ({ activeLanes }) => (activeLanes === undefined ? '' : percent(activeLanes)),
    },
  ];
}

export const STEADY_COLUMNS: readonly Column<Series>[] = [
  { title: 'instructions', number: peakOf, text: (series) => integer(peakOf(series)) },
  { title: 'the same at every length', text: ({ name }) => name },
];
