// Writes docs/instructions.md, from one word of every form and what the WebAssembly back end makes of it.
import { writeFileSync } from 'node:fs';
import { Cpu } from 'a64jit';
import { shapeOf } from '../test/oracle/words.js';
import { recorded } from '../test/support/recording.js';

const cpu = new Cpu({ engine: 'wasm', vectorLength: 256 });
const unitOf = (text) =>
  /\b[zp]\d|^(cnt[bhwd]|(sq|uq)?(inc|dec)[bhwd]|add[vp]l|rdvl|setffr|cterm)/.test(text)
    ? 'SVE and SVE2'
    : /\b[bhsdqv]\d/.test(text)
      ? 'AdvSIMD and SIMD&FP'
      : 'Base';

const units = new Map(['Base', 'AdvSIMD and SIMD&FP', 'SVE and SVE2'].map((unit) => [unit, new Map()]));
for (const { word, text } of recorded) {
  const [mnemonic] = text.split(' ');
  const rows = units.get(unitOf(text));
  const row = rows.get(mnemonic) ?? { forms: 0, slow: [] };
  row.forms++;
  if (unitOf(text) !== 'Base' && cpu.translate([word]).goesLaneByLane)
    row.slow.push(shapeOf(text).slice(mnemonic.length + 1));
  rows.set(mnemonic, row);
}

function describeSlow({ forms, slow }) {
  if (slow.length === forms) return 'all';
  const kinds = slow.map((shape) =>
    /\[.*z/.test(shape) && shape.includes('{')
      ? 'vector addresses'
      : `\`${/\.\d*[bhsdq]|\b[bhsdq]\b/.exec(shape)[0]}\``,
  );
  return `${slow.length}: ${[...new Set(kinds)].sort().join(', ')}`;
}

function section([unit, rows]) {
  const sorted = [...rows].sort(([a], [b]) => (a < b ? -1 : 1));
  const slow = sorted.filter(([, row]) => row.slow.length > 0);
  const count = (of) => sorted.reduce((sum, [, row]) => sum + of(row), 0);
  const lines = [
    `## ${unit}`,
    '',
    `${count(({ forms }) => forms)} forms of ${sorted.length} mnemonics.`,
    '',
    sorted.map(([mnemonic]) => `\`${mnemonic}\``).join(' '),
    '',
  ];
  if (slow.length === 0) return lines;
  const table = slow.map(([mnemonic, row]) => `| \`${mnemonic}\` | ${row.forms} | ${describeSlow(row)} |`);
  return [
    ...lines,
    `${count((row) => row.slow.length)} of them work lane by lane in WebAssembly:`,
    '',
    '| mnemonic | forms | lane by lane, by destination |',
    '| --- | --- | --- |',
    ...table,
    '',
  ];
}

const INTRODUCTION = `# Supported instructions

\`npm run docs\` writes this page. A form is what GNU objdump prints differently, apart from numbers. The page lists the
forms that are compared with QEMU. The ones that need a host or are the implementation's choice are supported too:
\`svc\`, \`hlt\`, \`udf\`, \`wfi\`, \`dc\`, pointer authentication, and \`mrs\` and \`msr\` for the ID registers and the other registers of EL0.
[architecture.md](architecture.md) says what is not supported.

In WebAssembly, a form becomes \`v128\` code unless it is listed as lane by lane. That happens where exact lanes need more
than 64 bits, and for division, gathers, scatters and integer table estimates. [floating-point.md](floating-point.md) says
which floating-point operations and values go to the interpreter.
`;

writeFileSync(
  new URL('../docs/instructions.md', import.meta.url),
  [INTRODUCTION, ...[...units].flatMap(section)].join('\n'),
);
