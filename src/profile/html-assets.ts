/** The style sheet and the script of the HTML report. */

export const STYLE = `
:root { color-scheme: light dark; --page: #f4f5f8; --card: #fff; --ink: #1b2130; --dim: #657088; --line: #e1e5ee;
  --accent: #3b5bdb; --heat: #ffe3cf; --base: #8794ad; --advsimd: #12a594; --sve: #7048e8; }
@media (prefers-color-scheme: dark) { :root { --page: #0f131b; --card: #171d29; --ink: #e3e8f2; --dim: #8d99b0;
  --line: #283143; --accent: #82a0ff; --heat: #4a2c1c; } }
* { box-sizing: border-box; }
[hidden] { display: none !important; }
body { margin: 0 auto; padding: 24px; max-width: 1500px; background: var(--page); color: var(--ink);
  font: 14px/1.45 system-ui, sans-serif; }
h1 { margin: 0; font-size: 22px; font-weight: 400; overflow-wrap: anywhere; }
h1 b { color: var(--accent); }
h2, h3 { margin: 0 0 8px; font-size: 12px; letter-spacing: .04em; color: var(--dim); }
h2 { text-transform: uppercase; }
.scroll + h2 { margin-top: 20px; }
dl { display: flex; flex-wrap: wrap; gap: 8px 40px; margin: 14px 0 20px; }
dd { margin: 0; font-size: 20px; font-weight: 600; }
dt, .empty, .legend { color: var(--dim); }
section { min-width: 0; margin-bottom: 16px; padding: 16px; background: var(--card); border: 1px solid var(--line);
  border-radius: 10px; }
.scroll { max-height: 330px; overflow: auto; }
table { width: 100%; border-collapse: collapse; }
table, pre, .chart { font: 12.5px/1.5 ui-monospace, 'DejaVu Sans Mono', monospace; }
th, td { padding: 3px 10px; text-align: left; white-space: nowrap; border-bottom: 1px solid var(--line); }
th { position: sticky; top: 0; background: var(--card); }
th button { padding: 0; border: 0; background: none; color: var(--dim); font: inherit; cursor: pointer; }
th[aria-sort=ascending] button::after { content: ' ▲'; }
th[aria-sort=descending] button::after { content: ' ▼'; }
.number { text-align: right; }
[data-shows] { cursor: pointer; background: linear-gradient(90deg, var(--heat) var(--share), transparent 0); }
[data-shows]:hover, [aria-current] { color: var(--accent); }
[aria-current] { box-shadow: inset 3px 0 var(--accent); }
.code { display: grid; grid-template-columns: 1fr 1.1fr 1.1fr; gap: 16px; }
.code > div { display: contents; }
.pane { min-width: 0; grid-row: 1 / 3; }
[data-block] .pane { grid-row: 1; }
[data-block] pre { height: 190px; }
.passes { grid-area: 2 / 1; min-width: 0; }
pre { height: 530px; margin: 0; padding: 10px; overflow: auto; background: var(--page); border-radius: 6px; }
.pair { display: grid; grid-template-columns: 1fr 1fr; gap: 0 16px; }
.chart { display: grid; grid-template-columns: auto 1fr auto; gap: 2px 12px; align-items: center; }
i { display: block; height: 12px; border-radius: 3px; }
.legend i { display: inline-block; width: 12px; margin: 0 0 -1px 12px; }
.legend i:first-child { margin-left: 0; }
.base { background: var(--base); } .advsimd { background: var(--advsimd); } .sve { background: var(--sve); }
@media (max-width: 900px) { .code, .pair { display: block; } }
`;

export const SCRIPT = `
const all = (selector) => [...document.querySelectorAll(selector)];
for (const header of all('th')) header.onclick = () => {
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
rows[0]?.click();
`;
