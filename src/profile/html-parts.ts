/** What reports are made of. All of a page is written as escaped text; its script only sorts, zooms and shows. */
import type { Column } from './columns.js';
import { SCRIPT, STYLE } from './html-assets.js';

export const escape = (text: string): string =>
  text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

/** The attribute that draws a bar behind a row. */
export const bar = (share: number): string => ` style="--share:${(share * 100).toFixed(2)}%"`;

/** Each cell carries its title, because on a narrow screen a row becomes a list. */
export function cell<Row>({ title, text, number }: Column<Row>, row: Row): string {
  const value = number ? ` class="number" data-title="${title}" data-value="${number(row)}"` : '';
  return `<td${value}>${escape(text(row))}</td>`;
}

export function table<Row>(
  columns: readonly Column<Row>[],
  rows: readonly Row[],
  attributes: (row: Row) => string = () => '',
): string {
  if (rows.length === 0) return '';
  const shown = columns.filter(({ text }) => rows.some(text));
  const head = shown.map(({ title, number }) => `<th${number ? ' class="number"' : ''}><button>${title}</button></th>`);
  const body = rows.map((row) => `<tr${attributes(row)}>${shown.map((column) => cell(column, row)).join('')}</tr>`);
  return `<div class="scroll"><table><thead><tr>${head.join('')}</tr></thead><tbody>${body.join('\n')}</tbody></table></div>`;
}

export const remark = (text: string): string => `<p class="remark">${escape(text)}</p>`;

/** There is none without contents. */
export const section = (title: string, contents: string): string =>
  contents && `<section><h2>${title}</h2>${contents}</section>\n`;

/** `title` is text, and `body` is HTML. */
export const page = (title: string, body: string): string => `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escape(title)}</title>
<link rel="icon" href="data:,">
<style>${STYLE}</style>
<body data-showing="guest">
<h1><b>a64jit</b> ${escape(title)}</h1>
${body}
<script>${SCRIPT}</script>
</html>
`;
