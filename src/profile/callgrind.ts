/** Callgrind's format, which KCachegrind and `callgrind_annotate` read. */
import { hex, partitionPoint } from '../../runtime/bits.js';
import { printable } from '../isa/syntax/tokens.js';
import { byAddress } from './names.js';
import type { Profile, SourceLine } from './profile.js';

const UNKNOWN_FILE = '???';

/** The code from one address at which the call tree has an entry up to the next. */
interface Routine {
  readonly name: string;
  readonly address: bigint;
  readonly costs: Map<bigint, { count: number; line: SourceLine | null | undefined }>;
  readonly callees: Map<Routine, { calls: number; inclusive: number }>;
}

function routinesOf({ callTree, functions, blocks }: Profile): Routine[] {
  const byEntry = new Map<bigint, Routine>();
  const routineAt = (address: bigint, name: string): Routine =>
    byEntry.get(address) ?? byEntry.set(address, { name, address, costs: new Map(), callees: new Map() }).get(address)!;
  for (const { address, name } of callTree?.nodes ?? functions) routineAt(address, name);
  // A function may have code below its entry, such as a part that is rarely run.
  routineAt(0n, '(no symbol)');
  for (const { address, parent, calls, inclusive } of callTree?.nodes ?? []) {
    if (parent === undefined) continue;
    const [{ callees }, callee] = [byEntry.get(callTree!.nodes[parent].address)!, byEntry.get(address)!];
    const sums = callees.get(callee) ?? { calls: 0, inclusive: 0 };
    callees.set(callee, { calls: sums.calls + calls, inclusive: sums.inclusive + inclusive });
  }
  const routines = [...byEntry.values()].sort(byAddress);
  for (const block of blocks) {
    const { costs } = routines[partitionPoint(routines, ({ address }) => address <= block.address) - 1];
    block.assembly.forEach((_, index) => {
      const at = block.address + BigInt(index * 4);
      costs.set(at, { count: (costs.get(at)?.count ?? 0) + block.executions, line: block.lines?.[index] });
    });
  }
  return routines.filter(({ costs, callees }) => costs.size + callees.size > 0);
}

/** A name is given once, with a number that then stands for it. So none can be taken for a number itself. */
function numbering(): (name: string) => string {
  const numbers = new Map<string, number>();
  return (name) =>
    numbers.has(name) ? `(${numbers.get(name)})` : `(${numbers.set(name, numbers.size + 1).size}) ${printable(name)}`;
}

export function toCallgrind(profile: Profile, title: string): string {
  const [fileName, functionName] = [numbering(), numbering()];
  const pathOf = (line: SourceLine | null | undefined): string =>
    line ? profile.files![line.file].path : UNKNOWN_FILE;
  const firstLine = ({ costs, address }: Routine): SourceLine | null | undefined => costs.get(address)?.line;
  const startOf = (routine: Routine): string => `${hex(routine.address)} ${firstLine(routine)?.line ?? 0}`;
  const lines = ['# callgrind format', 'version: 1', 'creator: a64jit', `cmd: ${printable(title)}`];
  lines.push('positions: instr line', 'events: Ir', `summary: ${profile.instructions}`);
  for (const routine of routinesOf(profile)) {
    let path = pathOf(firstLine(routine));
    lines.push('', `fl=${fileName(path)}`, `fn=${functionName(routine.name)}`);
    // The tree does not tell one place of a call from another, so calls are listed at the caller's entry.
    for (const [callee, { calls, inclusive }] of routine.callees) {
      lines.push(`cfi=${fileName(pathOf(firstLine(callee)))}`, `cfn=${functionName(callee.name)}`);
      lines.push(`calls=${calls} ${startOf(callee)}`, `${startOf(routine)} ${inclusive}`);
    }
    for (const [address, { count, line }] of [...routine.costs].sort(([a], [b]) => Number(a - b))) {
      if (line && pathOf(line) !== path) lines.push(`fi=${fileName((path = pathOf(line)))}`);
      lines.push(`${hex(address)} ${line?.line ?? 0} ${count}`);
    }
  }
  return `${lines.join('\n')}\n`;
}
