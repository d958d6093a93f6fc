/** A report in one file. All of it is written here as escaped text; its script only sorts rows and shows sections. */
import {
  BLOCK_COLUMNS,
  type Column,
  describeCache,
  FUNCTION_COLUMNS,
  integer,
  EXCEPTION_COLUMNS,
  exceptionRows,
  LANE_COLUMNS,
  laneRows,
  milliseconds,
  PASS_COLUMNS,
  percent,
} from './columns.js';
import { SCRIPT, STYLE } from './html-assets.js';
import type { BlockProfile, CodeProfile, Profile } from './profile.js';

const BLOCKS = 200;
const MNEMONICS = 16;
const MAX_CODE_LENGTH = 100_000;

const escape = (text: string): string => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

function table<Row>(
  columns: readonly Column<Row>[],
  rows: readonly Row[],
  attributes: (row: Row, index: number) => string = () => '',
): string {
  const shown = columns.filter(({ text }) => rows.some(text));
  const head = shown
    .map(({ title, number }) => `<th${number ? ' class="number"' : ''}><button>${title}</button></th>`)
    .join('');
  const cell = ({ text, number }: Column<Row>, row: Row): string =>
    `<td${number ? ` class="number" data-value="${number(row)}"` : ''}>${escape(text(row))}</td>`;
  const body = rows
    .map((row, index) => `<tr${attributes(row, index)}>${shown.map((column) => cell(column, row)).join('')}</tr>`)
    .join('\n');
  return `<div class="scroll"><table><thead><tr>${head}</tr></thead><tbody>${body}</tbody></table></div>`;
}

function mixChart({ mix, instructions }: Profile): string {
  const bars = mix
    .slice(0, MNEMONICS)
    .map(
      ({ mnemonic, unit, count }) =>
        `<span>${escape(mnemonic)}</span><span><i class="${unit}" style="width:${(100 * count) / mix[0].count}%"></i></span><span class="number">${percent(count / instructions)}</span>`,
    );
  const legend = Object.entries({ base: 'base', advsimd: 'AdvSIMD', sve: 'SVE' }).map(([unit, name]) => {
    const count = mix.reduce((sum, entry) => sum + (entry.unit === unit ? entry.count : 0), 0);
    return `<i class="${unit}"></i> ${name} ${percent(count / (instructions || 1))}`;
  });
  return `<p class="legend">${legend.join(' ')}</p><div class="chart">${bars.join('\n')}</div>`;
}

function pane(title: string, text: string): string {
  const shown =
    text.length > MAX_CODE_LENGTH ? `${text.slice(0, MAX_CODE_LENGTH)}\n… (the JSON profile has all of it)` : text;
  return `<div class="pane"><h3>${escape(title)}</h3><pre>${escape(shown)}</pre></div>`;
}

function assemblyPane({ address, assembly, symbol }: BlockProfile, index: number): string {
  const lines = assembly.map((text, i) => `${(address + BigInt(i * 4)).toString(16).padStart(6)}  ${text}`);
  return `<div data-block="${index}" hidden>${pane(`Assembly${symbol ? ` at ${symbol}` : ''}`, lines.join('\n'))}</div>`;
}

function codePanes({ name, ir, source, passes }: CodeProfile, index: number): string {
  const passTable = `<div class="passes"><h3>What the passes did</h3>${table(PASS_COLUMNS, passes)}</div>`;
  return `<div data-code="${index}" hidden>${pane('IR', ir)}${pane(`Generated code: ${name}`, source)}${passTable}</div>`;
}

export function toHtml(profile: Profile, title: string): string {
  const blocks = profile.blocks.slice(0, BLOCKS);
  const [lanes, exceptions] = [laneRows(blocks), exceptionRows(blocks)];
  const figures = {
    instructions: integer(profile.instructions),
    running: milliseconds(profile.time),
    translating: milliseconds(profile.translationTime),
    engine: profile.engine,
    'vector length': `${profile.vectorLength} bits`,
    blocks: integer(profile.blocks.length),
  };
  const rowAttributes = ({ code, share }: BlockProfile, index: number): string =>
    ` tabindex="0" data-shows="${index} ${code ?? 'none'}" style="--share:${share * 100}%"`;
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Profile of ${escape(title)}</title>
<link rel="icon" href="data:,">
<style>${STYLE}</style>
<header><h1><b>a64jit</b> profile of ${escape(title)}</h1>
<dl>${Object.entries(figures)
    .map(([name, value]) => `<div><dd>${value}</dd><dt>${name}</dt></div>`)
    .join('')}</dl></header>
<section><h2>Hot blocks</h2>${table(BLOCK_COLUMNS, blocks, rowAttributes)}</section>
<section class="code">${blocks.map(assemblyPane).join('\n')}${profile.code.map(codePanes).join('\n')}
<div data-code="none" hidden><p class="empty">This block has no code of its own to show.</p></div></section>
${lanes.length > 0 ? `<section><h2>Lanes</h2>${table(LANE_COLUMNS, lanes)}</section>` : ''}
${exceptions.length > 0 ? `<section><h2>Floating-point exceptions</h2>${table(EXCEPTION_COLUMNS, exceptions)}</section>` : ''}
<div class="pair"><section><h2>Instruction mix</h2>${mixChart(profile)}</section>
<section><h2>Functions</h2>${table(FUNCTION_COLUMNS, profile.functions.slice(0, BLOCKS))}
<h2>Code cache</h2><p>${describeCache(profile)}</p></section></div>
<script>${SCRIPT}</script>
</html>
`;
}
