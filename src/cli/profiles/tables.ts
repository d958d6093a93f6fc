/** What the command prints of a profile, beyond the library's table. */
import { printable } from '../../isa/syntax/tokens.js';
import { changeColumns, type Changes } from '../../profile/changes.js';
import { type Column, integer, shareColumn } from '../../profile/columns.js';
import { peakOf, pointColumns, seriesOf, STEADY_COLUMNS, type SweptProfile } from '../../profile/lengths.js';
import type { Profile } from '../../profile/profile.js';
import { LINE_COLUMNS, type LineRow, lineRows, placeOf } from '../../profile/source-lines.js';
import { toTable } from '../../profile/table.js';

const [LINES, SERIES, ROWS] = [10, 8, 20];
const BAR_WIDTH = 32;
const SOURCE_WIDTH = 60;

const more = (count: number): string => (count > 0 ? `and ${integer(count)} more\n` : '');

function paragraph<Row>(columns: readonly Column<Row>[], all: readonly Row[], most = ROWS): string {
  const rows = all.slice(0, most);
  const lines = Array<string>(rows.length + 1).fill('');
  for (const { title, text, number } of columns.filter(({ text }) => rows.some(text))) {
    const cells = [title, ...rows.map((row) => printable(text(row)))];
    const width = Math.max(...cells.map(({ length }) => length));
    cells.forEach((cell, i) => (lines[i] += `${number ? cell.padStart(width) : cell.padEnd(width)}  `));
  }
  return rows.length === 0 ? '' : `${lines.map((line) => `${line.trimEnd()}\n`).join('')}${more(all.length - most)}`;
}

const together = (paragraphs: readonly string[]): string => paragraphs.filter(Boolean).join('\n');

function sourceTable(profile: Profile): string {
  const textOf = ({ file, line }: LineRow): string =>
    profile.files![file].text?.split('\n', line)[line - 1]?.trim().replace(/\s+/g, ' ').slice(0, SOURCE_WIDTH) ?? '';
  const place: Column<LineRow> = { title: 'line', text: (row) => placeOf(profile, row) };
  const columns = [shareColumn(profile), ...LINE_COLUMNS, place, { title: 'source', text: textOf }];
  return paragraph<LineRow>(columns, lineRows(profile), LINES);
}

function lengthTables(profile: SweptProfile): string {
  const all = seriesOf(profile);
  const varying = all.filter(({ varies }) => varies);
  const tables = varying.slice(0, SERIES).map((series) => {
    const bar = (count: number): string => '#'.repeat(Math.ceil((BAR_WIDTH * count) / peakOf(series)));
    const columns = pointColumns(series).concat({ title: '', text: ({ instructions }) => bar(instructions) });
    return `${printable(series.name)}\n${paragraph(columns, series.points)}`;
  });
  const steady = all.filter(({ varies }) => !varies);
  return together([...tables, more(varying.length - SERIES), paragraph(STEADY_COLUMNS, steady, LINES)]);
}

export const profileTables = (profile: SweptProfile): string =>
  profile.lengths ? lengthTables(profile) : together([toTable(profile), sourceTable(profile)]);

export const changeTables = ({ summary, functions, mix }: Changes): string =>
  together([
    summary.map((line) => `${line}\n`).join(''),
    paragraph(changeColumns('function'), functions),
    paragraph(changeColumns('mnemonic'), mix, LINES),
  ]);
