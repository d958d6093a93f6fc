/** The call tree as a flame graph, with callers above what they call. */
import { integer, percent } from './columns.js';
import { escape, remark } from './html-parts.js';
import type { CallTree } from './profile.js';

const MAX_FRAMES = 4000;

/** Warm colours, and the same one for a function wherever it is. */
const hueOf = (name: string): number => [...name].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 53, 0);

export function flameGraph({ nodes, isTruncated }: CallTree): string {
  const total = nodes.reduce((sum, { parent, inclusive }) => sum + (parent === undefined ? inclusive : 0), 0);
  if (total === 0) return '';
  // No frame is wider than its caller's, so every frame that is kept has all its callers.
  const [least = 0] = nodes
    .map(({ inclusive }) => inclusive)
    .sort((a, b) => b - a)
    .slice(MAX_FRAMES);
  const frames: string[] = [];
  let depth = 0;
  const add = (name: string, details: string, level: number, start: number, width: number): void => {
    const style = `--level:${level};--start:${start / total};--width:${width / total};--hue:${hueOf(name)}`;
    const title = `${name}: ${integer(width)} instructions (${percent(width / total)})${details}`;
    frames.push(`<div tabindex="0" style="${style}" title="${escape(title)}">${escape(name)}</div>`);
    depth = Math.max(depth, level + 1);
  };
  add('all', '', 0, 0, total);
  const top = { level: 0, next: 0 };
  const places: (typeof top)[] = [];
  for (const { name, parent, calls, instructions, inclusive } of nodes) {
    const caller = parent === undefined ? top : places[parent];
    const [level, start] = [caller.level + 1, caller.next];
    places.push({ level, next: start });
    caller.next += inclusive;
    const details = `, ${integer(instructions)} of them its own, in ${integer(calls)} call${calls === 1 ? '' : 's'}`;
    if (inclusive > least) add(name, details, level, start, inclusive);
  }
  return [
    `<div class="scroll"><div class="flames" style="--depth:${depth}">${frames.join('\n')}</div></div>`,
    '<p class="remark" id="frame">Widths are instructions. Choose a frame to zoom in on it, and the top one to go back.</p>',
    least > 0 ? remark(`Frames of ${integer(least)} instructions or fewer are left out.`) : '',
    isTruncated ? remark("The tree reached its limit, so some calls count as their callers' own instructions.") : '',
  ].join('');
}
