import { type Change, changeColumns, type Changes } from './changes.js';
import { integer } from './columns.js';
import { escape, page, remark, section, table } from './html-parts.js';

const ROWS = 500;

const changeTable = (title: string, rows: readonly Change[]): string =>
  table(changeColumns(title), rows.slice(0, ROWS)) +
  (rows.length > ROWS ? remark(`${integer(rows.length - ROWS)} more have changed by less.`) : '');

export const changesToHtml = ({ summary, functions, mix }: Changes, before: string, after: string): string =>
  page(
    `Changes from ${before} to ${after}`,
    summary.map((line) => `<p>${escape(line)}</p>`).join('') +
      section('Functions', changeTable('function', functions)) +
      section('Instruction mix', changeTable('mnemonic', mix)),
  );
