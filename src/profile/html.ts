/** A report in one file, with one view of the guest's work and one of the host's time. */
import {
  BLOCK_COLUMNS,
  type Column,
  describeCache,
  EXCEPTION_COLUMNS,
  exceptionRows,
  FUNCTION_COLUMNS,
  HOST_COLUMNS,
  hostRows,
  integer,
  LANE_COLUMNS,
  laneRows,
  milliseconds,
  PASS_COLUMNS,
  percent,
  shareColumn,
} from './columns.js';
import { flameGraph } from './html-flames.js';
import { lengthCharts } from './html-lengths.js';
import { bar, escape, page, remark, section, table } from './html-parts.js';
import { sourceListings } from './html-source.js';
import type { BlockProfile, CodeProfile, FunctionProfile, Profile } from './profile.js';
import { placeOf } from './source-lines.js';

const [ROWS, HOST_ROWS] = [200, 50];
const MNEMONICS = 16;
const MAX_CODE_LENGTH = 100_000;

/** The first so many rows, and how many more there are. */
function firstOf<Row>(
  columns: readonly Column<Row>[],
  rows: readonly Row[],
  attributes?: (row: Row) => string,
): string {
  const rest = rows.length > ROWS ? remark(`The JSON profile has ${integer(rows.length - ROWS)} more.`) : '';
  return table(columns, rows.slice(0, ROWS), attributes) + rest;
}

function barChart(bars: readonly { label: string; kind: string; size: number; text: string }[]): string {
  const largest = Math.max(...bars.map(({ size }) => size)) || 1;
  const rows = bars.map(
    ({ label, kind, size, text }) =>
      `<span>${escape(label)}</span><span><i class="${kind}" style="width:${(100 * size) / largest}%"></i></span><span class="number">${text}</span>`,
  );
  return `<div class="chart">${rows.join('\n')}</div>`;
}

function mixChart({ mix, instructions }: Profile): string {
  const shareOf = (count: number): string => percent(count / (instructions || 1));
  const bars = mix
    .slice(0, MNEMONICS)
    .map(({ mnemonic, unit, count }) => ({ label: mnemonic, kind: unit, size: count, text: shareOf(count) }));
  const legend = Object.entries({ base: 'base', advsimd: 'AdvSIMD', sve: 'SVE' }).map(([unit, name]) => {
    const count = mix.reduce((sum, entry) => sum + (entry.unit === unit ? entry.count : 0), 0);
    return `<i class="${unit}"></i> ${name} ${shareOf(count)}`;
  });
  return `<p class="legend">${legend.join(' ')}</p>${barChart(bars)}`;
}

function timeChart(profile: Profile): string {
  const { time, warmUpTime, translationTime, engine } = profile;
  const parts = [
    { label: 'running', kind: 'advsimd', size: Math.max(time - (warmUpTime ?? 0), 0) },
    ...(warmUpTime === undefined ? [] : [{ label: 'warming up', kind: 'base', size: warmUpTime }]),
    { label: 'translating', kind: 'sve', size: translationTime },
  ];
  return [
    barChart(parts.map((part) => ({ ...part, text: milliseconds(part.size) }))),
    remark(`These are the ${engine} engine's times, which say nothing of an Arm processor's.`),
    remark(`Code cache: ${describeCache(profile)}.`),
  ].join('');
}

function pane(title: string, text: string): string {
  const shown =
    text.length > MAX_CODE_LENGTH ? `${text.slice(0, MAX_CODE_LENGTH)}\n… (the JSON profile has all of it)` : text;
  return `<div class="pane"><h3>${escape(title)}</h3><pre>${escape(shown)}</pre></div>`;
}

function assemblyPane(
  profile: Profile,
  { address, assembly, symbol, lines = [] }: BlockProfile,
  index: number,
): string {
  const places = lines.map((line) => line && placeOf(profile, line));
  const texts = assembly.map((text, i) => {
    const place = places[i] && places[i] !== places[i - 1] ? `// ${places[i]}\n` : '';
    return `${place}${(address + BigInt(i * 4)).toString(16).padStart(6)}  ${text}`;
  });
  return `<div data-block="${index}" hidden>${pane(`Assembly${symbol ? ` at ${symbol}` : ''}`, texts.join('\n'))}</div>`;
}

function codePanes({ name, ir, source, passes }: CodeProfile, index: number): string {
  const passTable = `<details class="passes"><summary>What the passes did</summary>${table(PASS_COLUMNS, passes)}</details>`;
  // The IR's comments are aligned for a wider window than a pane.
  return `<div data-code="${index}" hidden>${pane('IR', ir.replace(/ {2,};/g, ' ;'))}${pane(`Generated code: ${name}`, source)}${passTable}</div>`;
}

export function toHtml(profile: Profile, title: string): string {
  const { instructions, blocks, functions, callTree } = profile;
  const slowest = hostRows(blocks).slice(0, HOST_ROWS);
  const shown = [...new Set([...blocks.slice(0, ROWS), ...slowest])];
  const showing = (block: BlockProfile, share: number): string =>
    ` tabindex="0" data-shows="${shown.indexOf(block)} ${block.code ?? 'none'}"${bar(share)}`;
  const shareOf = (row: { instructions: number }): number => row.instructions / (instructions || 1);
  const hostShareOf = (block: BlockProfile): number =>
    (block.time + block.translationTime) / (profile.time + profile.translationTime || 1);
  const line: Column<BlockProfile> = {
    title: 'line',
    text: ({ lines }) => (lines?.[0] ? placeOf(profile, lines[0]) : ''),
  };
  const figures = Object.entries({
    instructions: integer(instructions),
    'vector length': `${profile.vectorLength} bits`,
    functions: integer(functions.length),
    blocks: integer(blocks.length),
  }).map(([name, value]) => `<div><dd>${value}</dd><dt>${name}</dt></div>`);
  const view = (name: string, ...sections: string[]): string => `<div data-view="${name}">${sections.join('')}</div>`;

  const body = [
    `<header><dl>${figures.join('')}</dl>`,
    '<nav><button value="guest">Guest work</button><button value="host">Host time</button></nav></header>',
    view(
      'guest',
      section('Vector lengths', lengthCharts(profile)),
      section('Calls', callTree ? flameGraph(callTree) : ''),
      section('Source', sourceListings(profile)),
      section(
        'Functions',
        firstOf<FunctionProfile>([shareColumn(profile), ...FUNCTION_COLUMNS], functions, (row) => bar(shareOf(row))),
      ),
      section(
        'Hot blocks',
        firstOf<BlockProfile>([shareColumn(profile), ...BLOCK_COLUMNS, line], blocks, (row) =>
          showing(row, shareOf(row)),
        ),
      ),
    ),
    view(
      'host',
      section('Host time', timeChart(profile)),
      section(
        'Slowest blocks',
        table(HOST_COLUMNS, slowest, (row) => showing(row, hostShareOf(row))),
      ),
    ),
    '<section class="code">',
    ...shown.map((block, index) => assemblyPane(profile, block, index)),
    ...profile.code.map(codePanes),
    `<div data-code="none" hidden>${remark('The profile holds no generated code for this block.')}</div></section>`,
    view(
      'guest',
      section('Lanes', firstOf(LANE_COLUMNS, laneRows(blocks))),
      section('Floating-point exceptions', firstOf(EXCEPTION_COLUMNS, exceptionRows(blocks))),
      section('Instruction mix', mixChart(profile)),
    ),
  ];
  return page(`Profile of ${title}`, body.join('\n'));
}
