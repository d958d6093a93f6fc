/** A profile's counts, by line of source. */
import { type Column, integer, percent } from './columns.js';
import type { LaneTotals, Profile, SourceLine } from './profile.js';

export interface LineRow extends SourceLine, LaneTotals {
  readonly instructions: number;
}

/** The line with most instructions comes first. */
export function lineRows({ blocks }: Profile): LineRow[] {
  const rows = new Map<string, { -readonly [Field in keyof LineRow]: number }>();
  for (const { lines = [], executions, lanes } of blocks) {
    const own = lines.map((place) => {
      if (!place) return undefined;
      const key = `${place.file} ${place.line}`;
      const row = rows.get(key) ?? { ...place, instructions: 0, lanes: 0, activeLanes: 0, saturatedLanes: 0 };
      rows.set(key, row);
      row.instructions += executions;
      return row;
    });
    for (const counts of lanes) {
      const row = own[counts.index];
      if (!row) continue;
      row.lanes += counts.lanes * executions;
      row.activeLanes += counts.activeLanes;
      row.saturatedLanes += counts.saturatedLanes;
    }
  }
  return [...rows.values()].sort((a, b) => b.instructions - a.instructions);
}

/** A little is not shown as nothing. */
const part = (share: number): string => (share > 0 && share < 0.0005 ? '<0.1%' : percent(share));

export const LINE_COLUMNS: readonly Column<LineRow>[] = [
  { title: 'instructions', number: (row) => row.instructions, text: (row) => integer(row.instructions) },
  {
    title: 'idle lanes',
    number: (row) => row.lanes - row.activeLanes,
    text: ({ lanes, activeLanes }) => (lanes > 0 ? part(Math.max(1 - activeLanes / lanes, 0)) : ''),
  },
  {
    title: 'clipped lanes',
    number: (row) => row.saturatedLanes,
    text: ({ saturatedLanes }) => (saturatedLanes > 0 ? integer(saturatedLanes) : ''),
  },
];

export const fileNameOf = (path: string): string => path.split(/[/\\]/).at(-1)!;

/** Such as `filter.c:12`. */
export const placeOf = ({ files }: Profile, { file, line }: SourceLine): string =>
  `${fileNameOf(files![file].path)}:${line}`;
