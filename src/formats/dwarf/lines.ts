/** From the address of an instruction to its file and line. */
import { partitionPoint } from '../../../runtime/bits.js';
import { InputError } from '../../input-error.js';
import { codeExtentsOf, holds, type Module } from '../elf/module.js';
import { type LineTable, readLineTable, type Sequence } from './line-table.js';
import { DebugSections } from './sections.js';
import { type InlinedCall, type Unit, unitsOf } from './units.js';

/** GCC's intrinsics are inline functions in these headers, whose own lines tell a user nothing. */
const INTRINSICS = /(^|[/\\])arm_(neon|acle|fp16|bf16)\.h$/;

export interface SourceLine {
  readonly path: string;
  readonly line: number;
}

interface Owner extends Pick<LineTable, 'paths'> {
  readonly unit: Unit | undefined;
  calls?: readonly InlinedCall[];
}

/** The lines of one ELF file. Damage costs the tables that it is in, and `onDamage` is told of it. */
export class Lines {
  private readonly sequences: (Sequence & { readonly owner: Owner })[] = [];

  constructor(
    private readonly module: Module,
    private readonly onDamage: (reason: string) => void,
  ) {
    // A linker leaves the lines of a function that it drops, at an address such as 0.
    const code = codeExtentsOf({ ...module, bias: 0n });
    this.tolerate(() => {
      const sections = new DebugSections(module.file, module.object);
      const tables = sections.cursor('.debug_line');
      const units = new Map<number | undefined, Unit>();
      this.tolerate(() => {
        if (!tables.isDone) for (const unit of unitsOf(sections)) units.set(unit.lineTable, unit);
      });
      while (!tables.isDone) {
        const [unit, table] = [units.get(tables.at), tables.unit()];
        this.tolerate(() => {
          const { paths, sequences } = readLineTable(table, sections, unit?.folder);
          const owner = { paths, unit };
          for (const sequence of sequences)
            if (holds(code, sequence.start)) this.sequences.push({ ...sequence, owner });
        });
      }
    });
    this.sequences.sort((a, b) => Number(a.start - b.start));
  }

  /** The innermost line, but that an intrinsic has the line that uses it. */
  at(loaded: bigint): SourceLine | undefined {
    const address = loaded - this.module.bias;
    const index = partitionPoint(this.sequences, ({ start }) => start <= address) - 1;
    if (index < 0 || address >= this.sequences[index].end) return undefined;
    const { start, offsets, files, lines, owner } = this.sequences[index];
    const offset = Number(address - start);
    const row = partitionPoint(offsets, (each) => each <= offset) - 1;
    const call = INTRINSICS.test(owner.paths[files[row]]) ? this.callAt(owner, address) : undefined;
    const [path, line] = call ? [owner.paths[call.file], call.line] : [owner.paths[files[row]], lines[row]];
    return path && line ? { path, line } : undefined;
  }

  private callAt(owner: Owner, address: bigint): InlinedCall | undefined {
    const isOutside = ({ file }: InlinedCall): boolean => !INTRINSICS.test(owner.paths[file]);
    owner.calls ??= this.tolerate(() => owner.unit?.readInlinedCalls().filter(isOutside)) ?? [];
    return owner.calls.findLast(({ ranges }) => ranges.some(([from, to]) => from <= address && address < to));
  }

  private tolerate<T>(action: () => T): T | undefined {
    try {
      return action();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.onDamage(error.reason);
      return undefined;
    }
  }
}
