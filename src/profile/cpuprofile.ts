/** V8's profile format, which Chrome DevTools and speedscope open. Blocks sit under their functions. */
import { hex } from '../../runtime/bits.js';
import type { Profile } from './profile.js';

interface ProfileNode {
  readonly id: number;
  readonly callFrame: { functionName: string; scriptId: string; url: string; lineNumber: number; columnNumber: number };
  readonly hitCount: number;
  readonly children: number[];
}

export function toCpuProfile({ blocks, time, translationTime }: Profile): object {
  const nodes: ProfileNode[] = [];
  const samples: number[] = [];
  const timeDeltas = [0];
  const add = (functionName: string, parent?: ProfileNode, milliseconds?: number): ProfileNode => {
    const callFrame = { functionName, scriptId: '0', url: '', lineNumber: -1, columnNumber: -1 };
    const node = { id: nodes.length + 1, callFrame, hitCount: milliseconds === undefined ? 0 : 1, children: [] };
    nodes.push(node);
    parent?.children.push(node.id);
    if (milliseconds !== undefined) {
      // A sample lasts until the next one, in microseconds.
      samples.push(node.id);
      timeDeltas.push(Math.max(Math.round(milliseconds * 1000), 1));
    }
    return node;
  };

  const root = add('(root)');
  const byFunction = new Map<string, (typeof blocks)[number][]>();
  for (const block of blocks) {
    const name = block.symbol?.replace(/\+0x[\da-f]+$/, '') ?? '(no symbol)';
    if (!byFunction.get(name)?.push(block)) byFunction.set(name, [block]);
  }
  for (const [name, members] of byFunction) {
    const parent = add(name, root);
    for (const { address, length, share } of members)
      add(`${hex(address)} (${length} instructions)`, parent, share * time);
  }
  add('(translation)', root, translationTime);
  // The last sample only marks the end.
  add('(idle)', root, 0);
  timeDeltas.pop();
  return { nodes, startTime: 0, endTime: timeDeltas.reduce((a, b) => a + b), samples, timeDeltas };
}
