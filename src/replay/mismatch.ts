/** Shows how a result differs from a trace's record of it. */
import { hex, times } from '../../runtime/bits.js';

const LINE_WIDTH = 96;

export interface Disagreement {
  /** The line of the record, if it is not the instruction's own. */
  readonly line?: number;
  readonly what: string;
  readonly details?: readonly string[];
}

/** Two numbers in lanes, lane 0 first, with carets under the lanes that differ. */
export function compareLanes(recorded: bigint, computed: bigint, bits: number, laneBits: number): string[] {
  const width = Math.min(laneBits, bits);
  const digits = Math.ceil(width / 4);
  const lanesOf = (value: bigint): string[] =>
    times(bits / width, (lane) => hex(BigInt.asUintN(width, value >> BigInt(lane * width)), digits).slice(2));
  const [theirs, ours] = [lanesOf(recorded), lanesOf(computed)];
  const marks = theirs.map((lane, i) => (lane === ours[i] ? ' ' : '^').repeat(digits));
  const differing = times(marks.length, Number).filter((lane) => theirs[lane] !== ours[lane]);
  const perRow = 2 ** Math.floor(Math.log2(LINE_WIDTH / (digits + 1)));
  const rows = times(Math.ceil(marks.length / perRow), (row) => {
    const [trace, replay, carets] = [theirs, ours, marks].map((lanes) =>
      lanes.slice(row * perRow, (row + 1) * perRow).join(' '),
    );
    return [`  trace:  ${trace}`, `  replay: ${replay}`, `          ${carets}`.trimEnd()].filter(Boolean);
  });
  return [
    ...rows.flat(),
    ...(marks.length > 1 ? [`  lanes of ${width} bits, from lane 0; these differ: ${differing.join(', ')}`] : []),
  ];
}
