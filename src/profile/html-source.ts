/** The source that ran, with each line's counts. */
import { integer, percent } from './columns.js';
import { bar, cell, escape, remark } from './html-parts.js';
import type { Profile, SourceFile } from './profile.js';
import { LINE_COLUMNS, type LineRow, lineRows } from './source-lines.js';

const [MAX_FILES, OPEN_FILES, MAX_LINES, MAX_LINE_LENGTH] = [30, 2, 500, 400];
/** Lines that did not run are shown if they are so near to one that did. */
const CONTEXT = 3;

/** `rows` has the hottest first. */
function listing({ text }: SourceFile, rows: readonly LineRow[]): string {
  const texts = text?.replace(/\n$/, '').split('\n') ?? [];
  const counted = new Map(rows.slice(0, MAX_LINES).map((row) => [row.line, row]));
  const near = [...counted.keys()].flatMap((line) =>
    Array.from({ length: 2 * CONTEXT + 1 }, (_, i) => line + i - CONTEXT),
  );
  const shown = [...new Set(near)].filter((line) => counted.has(line) || texts[line - 1] !== undefined);
  const columns = LINE_COLUMNS.filter(({ text }) => rows.some(text));
  const all = new Map(rows.map((row) => [row.line, row]));
  const body = shown
    .sort((a, b) => a - b)
    .map((line, index) => {
      const row = all.get(line);
      const marks = [
        index > 0 && shown[index - 1] < line - 1 && 'apart',
        row === rows[0] && 'hottest',
        row?.saturatedLanes && 'clips',
      ];
      const counts = columns.map((column) => (row ? cell(column, row) : '<td></td>')).join('');
      const code = escape(texts[line - 1]?.slice(0, MAX_LINE_LENGTH) ?? '');
      return `<tr class="${marks.filter(Boolean).join(' ')}"${row ? bar(row.instructions / rows[0].instructions) : ''}>${counts}<td class="line">${line}</td><td class="text">${code}</td></tr>`;
    });
  const head = [...columns.map(({ title }) => title), 'line'].map((title) => `<th class="number">${title}</th>`);
  return [
    text === undefined ? remark('The profile does not hold the text of this file.') : '',
    `<div class="scroll"><table class="source"><thead><tr>${head.join('')}<th></th></tr></thead><tbody>${body.join('\n')}</tbody></table></div>`,
    rows.length > MAX_LINES
      ? remark(`These are the hottest ${MAX_LINES} of ${integer(rows.length)} lines that ran.`)
      : '',
  ].join('');
}

export function sourceListings(profile: Profile): string {
  const files = (profile.files ?? []).map((file) => ({ file, rows: [] as LineRow[], instructions: 0 }));
  for (const row of lineRows(profile)) {
    files[row.file].rows.push(row);
    files[row.file].instructions += row.instructions;
  }
  const ran = files.filter(({ instructions }) => instructions > 0).sort((a, b) => b.instructions - a.instructions);
  const listings = ran.slice(0, MAX_FILES).map(({ file, rows, instructions }, index) => {
    const summary = `<b>${percent(instructions / profile.instructions)}</b> ${escape(file.path)}`;
    return `<details${index < OPEN_FILES ? ' open' : ''}><summary>${summary}</summary>${listing(file, rows)}</details>`;
  });
  return listings.join('\n') + (ran.length > MAX_FILES ? remark(`${ran.length - MAX_FILES} more files ran.`) : '');
}
