import { printable } from '../isa/syntax/tokens.js';
import {
  BLOCK_COLUMNS,
  type Column,
  describeCache,
  describeTime,
  EXCEPTION_COLUMNS,
  exceptionRows,
  FUNCTION_COLUMNS,
  HOST_COLUMNS,
  hostRows,
  integer,
  LANE_COLUMNS,
  laneRows,
  percent,
  shareColumn,
} from './columns.js';
import type { BlockProfile, FunctionProfile, Profile } from './profile.js';

const ROWS = 20;
const HOST_ROWS = 5;
const MNEMONICS = 10;
const TRUNCATED = "the call tree has reached a limit, so some calls count as their callers' own instructions";

function table<Row>(columns: readonly Column<Row>[], rows: readonly Row[], most = ROWS): string[] {
  const cells = columns
    .map((column) => ({ column, texts: rows.slice(0, most).map((row) => printable(column.text(row))) }))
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
    : ['', ...lines, ...(rows.length > most ? [`and ${integer(rows.length - most)} more`] : [])];
}

export function toTable(profile: Profile): string {
  const { instructions, blocks, functions, mix } = profile;
  const lanes = laneRows(blocks);
  return [
    `${integer(instructions)} instructions at ${profile.vectorLength} bits`,
    ...table<BlockProfile>([shareColumn(profile), ...BLOCK_COLUMNS], blocks),
    ...table<FunctionProfile>(
      [shareColumn(profile), ...FUNCTION_COLUMNS],
      blocks.some(({ symbol }) => symbol) ? functions : [],
    ),
    ...(profile.callTree?.isTruncated ? ['', TRUNCATED] : []),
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
    '',
    `host time (${profile.engine}): ${describeTime(profile)}`,
    `cache: ${describeCache(profile)}`,
    ...table(HOST_COLUMNS, hostRows(blocks), HOST_ROWS),
    '',
  ].join('\n');
}
