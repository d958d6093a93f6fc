import { hex } from '../../runtime/bits.js';
import { SPILLS, TABLES } from '../../runtime/layout.js';
import type { RegisterFile } from '../../runtime/register-file.js';
import type { Backend, EmitOptions, Linkage } from '../backends/backend.js';
import { lower } from '../lower/lower.js';
import type { Bailout, MachineFunction } from '../lower/machine.js';
import { printFunction } from '../ir/print.js';
import { type IrFunction, rootsOfBlock, valuesUnder } from '../ir/function.js';
import { verifyFunction } from '../ir/verify.js';
import { disassemble } from '../isa/syntax/disassemble.js';
import type { PassContext } from '../optimize/pass.js';
import { optimize, type PassObserver } from '../optimize/pipeline.js';
import type { Settings } from '../cpu/options.js';

/** One function to be made. */
export interface Job {
  /** An identifier. It is made from numbers and mnemonics, never from a user's text. */
  readonly name: string;
  readonly vectorLength: number;
  readonly build: () => IrFunction;
  /** The instructions of each source of the program. */
  readonly sources: readonly { readonly address?: bigint; readonly words: Uint32Array }[];
  readonly windowOf?: PassContext['windowOf'];
}

export interface Compiled {
  readonly run: (input: number) => number;
  readonly bailouts: readonly Bailout[];
  readonly bytes: number;
  /** The operations that each source became. */
  readonly sizes: readonly number[];
  readonly milliseconds: number;
}

/** What one pass did to the number of IR nodes. */
export interface PassEffect {
  readonly pass: string;
  readonly before: number;
  readonly after: number;
}

/** Every stage of a job, as text. */
export interface Explanation {
  readonly unoptimizedIr: string;
  readonly ir: string;
  /** JavaScript, or WebAssembly text. Empty for the interpreter. */
  readonly source: string;
  readonly passes: readonly PassEffect[];
  readonly laneByLane: ReadonlySet<string>;
}

function countNodes({ blocks }: IrFunction): number {
  const isOperation = ({ op }: { op: string }): boolean => op !== 'constant';
  return blocks.reduce(
    (sum, block) =>
      sum +
      valuesUnder(rootsOfBlock(block)).filter(isOperation).length +
      block.steps.flatMap(({ writes }) => writes).length,
    0,
  );
}

/** One instruction cannot be split, however large it is. */
const isDivisible = ({ blocks }: IrFunction): boolean => blocks.some(({ length, source }) => length > 1 || source > 0);

/** Takes programs through the passes and a back end. */
export class Compiler {
  milliseconds = 0;
  private readonly tables = new Map<readonly number[], number>();
  private linkage: Linkage | undefined;
  private freeTable = TABLES;

  constructor(
    private readonly settings: Settings,
    private readonly registers: RegisterFile,
  ) {}

  /** Throws `TooLarge` if the job does not fit one function. */
  compile(job: Job, backend = this.settings.backend!): Compiled {
    const { verify, comments } = this.settings;
    const start = performance.now();
    try {
      const fn = job.build();
      if (verify) verifyFunction(fn, 'recording');
      const code = this.lower(
        this.optimize(fn, job, backend, verify ? (name, _, after) => verifyFunction(after, name) : undefined),
        backend,
      );
      const { run, bytes } = backend.emit(code, (this.linkage ??= { registers: this.registers }), {
        ...emitOptions(job, comments),
        verify,
        isDivisible: isDivisible(fn),
      });
      const { bailouts, sizes } = code;
      return { run, bailouts, sizes, bytes, milliseconds: performance.now() - start };
    } finally {
      this.milliseconds += performance.now() - start;
    }
  }

  /** Goes through a job again, and keeps what each stage makes. */
  explain(job: Job, comments = this.settings.comments): Explanation {
    const { backend } = this.settings;
    const fn = job.build();
    const unoptimizedIr = printFunction(fn);
    if (!backend) return { unoptimizedIr, ir: unoptimizedIr, source: '', passes: [], laneByLane: new Set() };
    const passes: PassEffect[] = [];
    const optimized = this.optimize(fn, job, backend, (pass, before, after) => {
      passes.push({ pass, before: passes.at(-1)?.after ?? countNodes(before), after: countNodes(after) });
    });
    const code = this.lower(optimized, backend);
    const source = backend.print(code, this.registers, emitOptions(job, comments));
    return { unoptimizedIr, ir: printFunction(optimized), source, passes, laneByLane: code.laneByLane };
  }

  private optimize(
    fn: IrFunction,
    { vectorLength, windowOf }: Job,
    { host }: Backend,
    observe?: PassObserver,
  ): IrFunction {
    const context = { host, vectorLength, windowOf, fixedValue: (slot: number) => this.registers.get(slot) };
    return optimize(fn, context, this.settings.passes, observe);
  }

  private lower(fn: IrFunction, { host, sizeLimit }: Backend): MachineFunction {
    const environment = {
      host,
      verify: this.settings.verify,
      sizeLimit: isDivisible(fn) ? sizeLimit : Infinity,
      placeTable: (entries: readonly number[]) => this.placeTable(entries),
    };
    return lower(fn, environment, this.settings.passes.registerForwarding);
  }

  private placeTable(entries: readonly number[]): number {
    let offset = this.tables.get(entries);
    if (offset === undefined) {
      this.tables.set(entries, (offset = this.freeTable));
      this.freeTable += entries.length * 4;
      if (this.freeTable > SPILLS) throw new Error('the instruction set has more tables than there is room for');
      this.registers.views.u32.set(entries, offset / 4);
    }
    return offset;
  }
}

function emitOptions({ name, sources }: Job, comments: boolean): EmitOptions {
  const describe = (source: number, instruction: number): string => {
    const { address, words } = sources[source];
    const at = (address ?? 0n) + BigInt(instruction * 4);
    return (address === undefined ? '' : `${hex(at)}: `) + disassemble(words[instruction], at);
  };
  return { name, describe: comments && sources.length > 0 ? describe : undefined };
}
