/**
 * V8's profile format, which Chrome DevTools and speedscope open. It knows only time, so each instruction is one hit
 * and one microsecond.
 */
import type { CallNode, Profile } from './profile.js';

interface ProfileNode {
  readonly id: number;
  readonly callFrame: { functionName: string; scriptId: string; url: string; lineNumber: number; columnNumber: number };
  readonly hitCount: number;
  readonly children: number[];
}

export function toCpuProfile({ callTree, functions }: Profile): object {
  const calls: readonly Pick<CallNode, 'name' | 'instructions' | 'parent'>[] =
    callTree?.nodes ?? functions.map(({ name, instructions }) => ({ name, instructions, parent: undefined }));
  const nodeOf = (functionName: string, id: number, hitCount: number): ProfileNode => ({
    id,
    callFrame: { functionName, scriptId: '0', url: '', lineNumber: -1, columnNumber: -1 },
    hitCount,
    children: [],
  });
  const nodes = [nodeOf('(root)', 1, 0)];
  const samples: number[] = [];
  // A sample lasts until the next one.
  const timeDeltas = [0];
  for (const { name, instructions, parent = -1 } of calls) {
    const id = nodes.push(nodeOf(name, nodes.length + 1, instructions));
    nodes[parent + 1].children.push(id);
    if (instructions === 0) continue;
    samples.push(id);
    timeDeltas.push(instructions);
  }
  // The last sample only marks the end.
  samples.push(nodes.push(nodeOf('(idle)', nodes.length + 1, 0)));
  nodes[0].children.push(nodes.length);
  return { nodes, startTime: 0, endTime: timeDeltas.reduce((a, b) => a + b), samples, timeDeltas };
}
