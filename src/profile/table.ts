import { printable } from '../isa/syntax/tokens.js';
import {
  BLOCK_COLUMNS,
  type Column,
  describeCache,
  EXCEPTION_COLUMNS,
  exceptionRows,
  FUNCTION_COLUMNS,
  integer,
  LANE_COLUMNS,
  laneRows,
  milliseconds,
  percent,
} from './columns.js';
import type { Profile } from './profile.js';

const ROWS = 20;
const MNEMONICS = 10;

function table<Row>(columns: readonly Column<Row>[], rows: readonly Row[]): string[] {
  const cells = columns
    .map((column) => ({ column, texts: rows.slice(0, ROWS).map((row) => printable(column.text(row))) }))
    .filter(({ texts }) => texts.some(Boolean))
    .map(({ column, texts }) => {
      const width = Math.max(column.title.length, ...texts.map(({ length }) => length));
      return [column.title, ...texts].map((text) => (column.number ? text.padStart(width) : text.padEnd(width)));
    });
  const lines = (cells[0] ?? []).map((_, row) =>
    cells
      .map((texts) => texts[row])
      .join('  ')
      .trimEnd(),
  );
  return rows.length === 0
    ? []
    : ['', ...lines, ...(rows.length > ROWS ? [`and ${integer(rows.length - ROWS)} more`] : [])];
}

export function toTable(profile: Profile): string {
  const { instructions, time, translationTime, blocks, functions, mix } = profile;
  const lanes = laneRows(blocks);
  return [
    `${integer(instructions)} instructions in ${milliseconds(time)}, and ${milliseconds(translationTime)} translating (${profile.engine}, ${profile.vectorLength} bits)`,
    ...table(BLOCK_COLUMNS, blocks),
    ...table(FUNCTION_COLUMNS, blocks.some(({ symbol }) => symbol) ? functions : []),
    ...table(LANE_COLUMNS, lanes),
    ...table(EXCEPTION_COLUMNS, exceptionRows(blocks)),
    '',
    `mix: ${mix
      .slice(0, MNEMONICS)
      .map(
        ({ mnemonic, unit, count }) =>
          `${mnemonic}${unit === 'base' ? '' : ` (${unit})`} ${percent(count / instructions)}`,
      )
      .join(', ')}`,
    `cache: ${describeCache(profile)}`,
    '',
  ].join('\n');
}
