// Draws a permute, and a stretch of memory.
import { element, shape } from './dom.js';
import { sizeOf, textsOf } from './lanes.js';

const COLOURS = ['#7c9dff', '#5ed6a8', '#ffab5e', '#e08cff', '#ff8293'];
const [CHARACTER, MARGIN, CELL, GAP] = [7.3, 36, 22, 52];
const BYTES_PER_ROW = 16;

/** The result is in the middle, with the first source above it and the second below. Others lie further out. */
export function drawPermute({ assembly, result, sources, origins }) {
  const rows = [result, ...sources].map((row) => ({
    ...row,
    texts: textsOf(row.bytes, row.type),
    size: sizeOf(row.type),
  }));
  const needs = rows.flatMap(({ texts, size }) => texts.map((text) => ((text.length + 1.5) * CHARACTER) / size));
  const perByte = Math.max(...needs, Math.min(720 / result.bytes.length, 30));
  const above = Math.ceil(sources.length / 2);
  rows.forEach((row, index) => {
    const level = index % 2 ? above - (index + 1) / 2 : above + index / 2;
    Object.assign(row, { top: 14 + level * (CELL + GAP), colour: COLOURS[index - 1] });
  });

  const middleOf = (row, lane) => MARGIN + (lane + 0.5) * row.size * perByte;
  const cell = (row, lane, colour, ...more) => {
    const [x, width] = [middleOf(row, lane), row.size * perByte - 2];
    return shape(
      'g',
      colour ? { style: `--colour: ${colour}` } : {},
      ...more,
      shape('rect', { x: x - width / 2, y: row.top, width, height: CELL, rx: 4 }),
      shape('text', { x, y: row.top + 15 }, row.texts[lane]),
      shape(
        'text',
        { x: x - width / 2 + 8, y: row.top > rows[0].top ? row.top + CELL + 10 : row.top - 3, class: 'number' },
        lane,
      ),
    );
  };
  const resultCell = (lane) => {
    const origin = origins[lane];
    if (!origin) return cell(rows[0], lane);
    const from = rows[origin.source + 1];
    const [start, end] = from.top < rows[0].top ? [from.top + CELL, rows[0].top] : [from.top, rows[0].top + CELL];
    const [a, b, bend] = [middleOf(from, origin.lane), middleOf(rows[0], lane), (start + end) / 2];
    const path = shape('path', { d: `M${a} ${start} C${a} ${bend} ${b} ${bend} ${b} ${end}` });
    const title = shape('title', {}, `${result.name}[${lane}] = ${from.name}[${origin.lane}]`);
    return cell(rows[0], lane, from.colour, title, path);
  };
  const isUsed = (source, lane) => origins.some((origin) => origin?.source === source && origin.lane === lane);

  const picture = shape(
    'svg',
    {
      width: MARGIN + perByte * Math.max(...rows.map(({ bytes }) => bytes.length)),
      height: rows.length * (CELL + GAP) - GAP + 28,
    },
    ...rows.map(({ name, top }) => shape('text', { x: 14, y: top + 15 }, name)),
    ...rows
      .slice(1)
      .flatMap((row, source) => row.texts.map((_, lane) => cell(row, lane, isUsed(source, lane) && row.colour))),
    ...rows[0].texts.map((_, lane) => resultCell(lane)),
  );
  return [element('b', {}, assembly), picture];
}

/** A byte is undefined where nothing is mapped. Those that differ from `before` are marked. */
export function drawMemory({ address, bytes, problem }, before) {
  if (problem) return [problem];
  const isChanged = (at) => before?.address === address && before.bytes[at] !== bytes[at];
  const parts = [];
  for (let start = 0; start < bytes.length; start += BYTES_PER_ROW) {
    const row = bytes.slice(start, start + BYTES_PER_ROW);
    parts.push(`${(address + BigInt(start)).toString(16).padStart(8, '0')}:`);
    row.forEach((byte, at) => {
      const text = byte?.toString(16).padStart(2, '0') ?? '--';
      parts.push(at % 4 ? ' ' : '  ', isChanged(start + at) ? element('span', { className: 'changed' }, text) : text);
    });
    parts.push(`  ${row.map((byte) => (byte >= 32 && byte < 127 ? String.fromCharCode(byte) : '.')).join('')}\n`);
  }
  return parts;
}
