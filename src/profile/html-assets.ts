/** The style sheet and the script of the HTML report. */

export const STYLE = `
:root { color-scheme: light dark; --page: #f4f5f8; --card: #fff; --ink: #1b2130; --dim: #657088; --line: #e1e5ee;
  --accent: #3b5bdb; --heat: #ffe3cf; --base: #8794ad; --advsimd: #12a594; --sve: #7048e8; --alarm: #c92a2a; }
@media (prefers-color-scheme: dark) { :root { --page: #0f131b; --card: #171d29; --ink: #e3e8f2; --dim: #8d99b0;
  --line: #283143; --accent: #82a0ff; --heat: #4a2c1c; --sve: #9775fa; --alarm: #ff8787; } }
* { box-sizing: border-box; }
[hidden] { display: none !important; }
body { margin: 0 auto; padding: 24px; max-width: 1500px; background: var(--page); color: var(--ink);
  font: 14px/1.45 system-ui, sans-serif; }
h1 { margin: 0; font-size: 22px; font-weight: 400; overflow-wrap: anywhere; }
h1 b { color: var(--accent); }
h2, h3 { margin: 0 0 8px; overflow-wrap: anywhere; font-size: 12px; letter-spacing: .04em; color: var(--dim); }
h2 { text-transform: uppercase; }
header { display: flex; flex-wrap: wrap; justify-content: space-between; align-items: center; gap: 12px; margin: 14px 0 20px; }
dl { display: flex; flex-wrap: wrap; gap: 8px 40px; margin: 0; }
dd { margin: 0; font-size: 20px; font-weight: 600; }
dt, .remark, .legend { color: var(--dim); }
.remark { margin: 8px 0 0; overflow-wrap: anywhere; }
nav button { margin-right: 6px; padding: 7px 14px; border: 1px solid var(--line); border-radius: 8px; background: var(--card);
  color: inherit; font: inherit; cursor: pointer; }
[data-showing=guest] [value=guest], [data-showing=host] [value=host] { background: var(--accent); color: var(--card); }
[data-showing=guest] [data-view=host], [data-showing=host] [data-view=guest] { display: none; }
section { min-width: 0; margin-bottom: 16px; padding: 16px; background: var(--card); border: 1px solid var(--line);
  border-radius: 10px; }
.scroll { position: relative; max-height: 380px; overflow: auto; }
table { width: 100%; border-collapse: collapse; }
table, pre, .chart, .flames, figcaption { font: 12.5px/1.5 ui-monospace, 'DejaVu Sans Mono', monospace; }
th, td { padding: 3px 10px; text-align: left; vertical-align: top; border-bottom: 1px solid var(--line); }
td { overflow-wrap: anywhere; }
th { position: sticky; top: 0; background: var(--card); color: var(--dim); font-weight: 400; }
th button { padding: 0; border: 0; background: none; color: inherit; font: inherit; text-align: inherit; cursor: pointer; }
th[aria-sort=ascending] button::after { content: ' ▲'; }
th[aria-sort=descending] button::after { content: ' ▼'; }
.number, .line { text-align: right; }
td.number, .line { white-space: nowrap; }
tr[style] { background: linear-gradient(90deg, var(--heat) var(--share), transparent 0); }
[data-shows] { cursor: pointer; }
[data-shows]:hover, [aria-current] { color: var(--accent); }
[aria-current] { box-shadow: inset 3px 0 var(--accent); }
.code { display: grid; grid-template-columns: 1fr 1fr 1fr; gap: 8px 16px; }
.code > div { display: contents; }
.pane { min-width: 0; align-self: end; }
.passes { grid-column: 1 / -1; }
pre { height: 420px; margin: 0; padding: 10px; overflow: auto; white-space: pre-wrap; overflow-wrap: anywhere;
  text-indent: 4ch hanging each-line; background: var(--page); border-radius: 6px; }
summary { padding: 4px 0; overflow-wrap: anywhere; cursor: pointer; }
.source td { padding-block: 0; border: 0; }
.source th { white-space: nowrap; }
.source .line { color: var(--dim); }
.source .text { width: 100%; white-space: pre-wrap; tab-size: 4; }
.source .apart { border-top: 1px dashed var(--dim); }
.clips [data-title^=clipped] { color: var(--alarm); font-weight: 700; }
.flames { --from: 0; --span: 1; position: relative; height: calc(var(--depth) * 22px); overflow: hidden; }
.flames div { position: absolute; top: calc(var(--level) * 22px); height: 21px; line-height: 21px;
  left: max(0%, (var(--start) - var(--from)) / var(--span) * 100%);
  right: max(0%, 100% - (var(--start) + var(--width) - var(--from)) / var(--span) * 100%);
  overflow: hidden; white-space: nowrap; text-overflow: ellipsis; text-indent: 5px; cursor: pointer; color: #1b2130;
  background: hsl(var(--hue) 90% 72%); border-radius: 3px; box-shadow: inset -1px 0 var(--card); }
.flames div:hover { filter: brightness(.92); }
.charts { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 380px), 1fr)); gap: 16px 24px; }
figure { min-width: 0; margin: 0 0 8px; overflow-wrap: anywhere; }
svg text { font-size: 10px; fill: var(--dim); } svg path { stroke: var(--line); }
rect, svg .count { fill: var(--sve); } circle, svg .lanes { fill: var(--advsimd); }
rect { opacity: .45; }
polyline { fill: none; stroke: var(--advsimd); stroke-width: 1.5; }
.chart { display: grid; grid-template-columns: auto 1fr auto; gap: 2px 12px; align-items: center; }
i { display: block; height: 12px; border-radius: 3px; }
.legend i { display: inline-block; width: 12px; margin: 0 0 -1px 12px; }
.legend i:first-child { margin-left: 0; }
.base { background: var(--base); } .advsimd { background: var(--advsimd); } .sve { background: var(--sve); }
@media (max-width: 1100px) {
  .code { display: block; }
  .pane { margin-bottom: 12px; }
  pre { height: auto; max-height: 320px; }
}
@media (max-width: 860px) {
  body, section { padding: 10px; }
  dl { gap: 8px 20px; }
  table, thead, tbody { display: block; }
  tr { display: flex; flex-wrap: wrap; gap: 0 14px; padding: 4px 6px; border-bottom: 1px solid var(--line); }
  th, td { position: static; padding: 0; border: 0; }
  td:not(.number, .line) { order: -1; width: 100%; font-weight: 600; }
  td.number::before { content: attr(data-title) ' '; color: var(--dim); font-weight: 400; }
  td:empty, .source thead { display: none; }
  .source tr { gap: 0 8px; padding: 0; border-bottom: 0; }
  .source td.line { order: -2; width: 4ch; }
  .source td.text { width: calc(100% - 4ch - 10px); font-weight: 400; tab-size: 2; }
  .source td.number { font: 11px/1.5 system-ui, sans-serif; }
  .source td:first-child { margin-left: auto; }
}
`;

export const SCRIPT = `
const all = (selector) => [...document.querySelectorAll(selector)];
for (const header of all('th:has(button)')) header.onclick = () => {
  const body = header.closest('table').tBodies[0];
  const isAscending = header.getAttribute('aria-sort') === 'descending';
  for (const other of header.parentNode.cells) other.removeAttribute('aria-sort');
  header.setAttribute('aria-sort', isAscending ? 'ascending' : 'descending');
  const order = (...rows) => {
    const [a, b] = rows.map((row) => row.cells[header.cellIndex]);
    return a.dataset.value ? a.dataset.value - b.dataset.value : a.textContent.localeCompare(b.textContent);
  };
  body.append(...[...body.rows].sort((a, b) => (isAscending ? order(a, b) : order(b, a))));
};
const rows = all('[data-shows]');
for (const row of rows) row.onclick = row.onfocus = () => {
  const [block, code] = row.dataset.shows.split(' ');
  for (const other of rows) other.toggleAttribute('aria-current', other === row);
  for (const part of all('.code > div')) part.hidden = part.dataset.block !== block && part.dataset.code !== code;
};
for (const button of all('nav button')) button.onclick = () => {
  document.body.dataset.showing = button.value;
  rows.find((row) => row.offsetParent)?.click();
};
rows[0]?.click();
const frames = all('.flames div');
function zoom(frame) {
  const [{ style }, of] = [frame.parentNode, (each, name) => Number(each.style.getPropertyValue('--' + name))];
  const [from, span] = [of(frame, 'start'), of(frame, 'width')];
  const shows = (each) => of(each, 'width') > span / 1000 && of(each, 'start') >= from && of(each, 'start') < from + span;
  style.setProperty('--from', from);
  style.setProperty('--span', span);
  style.setProperty('--depth', Math.max(...frames.filter(shows).map((each) => of(each, 'level'))) + 1);
}
for (const frame of frames) {
  frame.onpointerenter = frame.onfocus = () => (all('#frame')[0].textContent = frame.title);
  frame.onclick = frame.onkeydown = ({ key = 'Enter' }) => void (key === 'Enter' && zoom(frame));
}
if (frames[0]) zoom(frames[0]);
for (const line of all('.hottest')) {
  const box = line.closest('.scroll');
  (line.closest('details').ontoggle = () => (box.scrollTop = line.offsetTop - box.clientHeight / 2))();
}
`;
