/** For each function that changes with the vector length, a chart of its instructions and its active lanes. */
import { integer, percent } from './columns.js';
import { escape, remark, table } from './html-parts.js';
import { peakOf, pointColumns, type Series, seriesOf, STEADY_COLUMNS, type SweptProfile } from './lengths.js';

const [MAX_CHARTS, MAX_STEADY] = [24, 100];
/** The plot's corner and height, and the width of one length, in the units of the drawing. */
const [LEFT, TOP, HEIGHT, STEP] = [14, 22, 110, 20];

function chart(series: Series): string {
  const [{ name, points }, peak] = [series, peakOf(series)];
  const [right, bottom] = [LEFT + points.length * STEP, TOP + HEIGHT];
  const [x, y] = [(index: number) => LEFT + (index + 0.5) * STEP, (share: number) => bottom - share * HEIGHT];
  const marks = points.map(({ vectorLength, instructions, activeLanes }, index) => {
    const share = instructions / (peak || 1);
    const lanes = activeLanes === undefined ? '' : `, ${percent(activeLanes)} of lanes active`;
    const isLabelled = index === 0 || vectorLength % 512 === 0;
    return `<rect x="${x(index) - 8}" y="${y(share)}" width="16" height="${share * HEIGHT}"><title>${vectorLength} bits: ${integer(instructions)} instructions${lanes}</title></rect>${isLabelled ? `<text x="${x(index)}" y="${bottom + 14}" text-anchor="middle">${vectorLength}</text>` : ''}`;
  });
  const dots = points.flatMap(({ activeLanes }, index) =>
    activeLanes === undefined ? [] : [[x(index), y(activeLanes)]],
  );
  const lanes = `<polyline points="${dots.join(' ')}"/>${dots.map(([cx, cy]) => `<circle cx="${cx}" cy="${cy}" r="2.5"/>`).join('')}
<text class="lanes" x="${right}" y="${TOP - 8}" text-anchor="end">active lanes, 0 to 100%</text>`;
  return `<figure><figcaption>${escape(name)}</figcaption>
<svg viewBox="0 0 ${right + LEFT} ${bottom + 20}" role="img" aria-label="Instructions and active lanes by vector length">
<path d="M${LEFT} ${TOP}H${right}M${LEFT} ${y(0.5)}H${right}M${LEFT} ${bottom}H${right}"/>
<text class="count" x="${LEFT}" y="${TOP - 8}">instructions, 0 to ${integer(peak)}</text>${marks.join('')}${dots.length > 0 ? lanes : ''}</svg>
<details><summary>Figures</summary>${table(pointColumns(series), points)}</details></figure>`;
}

export function lengthCharts(profile: SweptProfile): string {
  const all = seriesOf(profile);
  if (all.length === 0) return '';
  const [varying, steady] = [true, false].map((wanted) => all.filter(({ varies }) => varies === wanted));
  return [
    `<div class="charts">${varying.slice(0, MAX_CHARTS).map(chart).join('\n')}</div>`,
    varying.length > MAX_CHARTS ? remark(`${varying.length - MAX_CHARTS} more functions change.`) : '',
    table(STEADY_COLUMNS, steady.slice(0, MAX_STEADY)),
    remark(`The rest of this report is of the run at ${profile.vectorLength} bits.`),
  ].join('');
}
