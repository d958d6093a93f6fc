import { hex } from '../../runtime/bits.js';
import { SPILLS, TABLES } from '../../runtime/layout.js';
import type { RegisterFile } from '../../runtime/register-file.js';
import type { EmitOptions, Linkage } from '../backends/backend.js';
import { is } from '../lower/graph.js';
import { lower } from '../lower/lower.js';
import type { Bailout, MachineFunction, Term } from '../lower/machine.js';
import { printFunction } from '../ir/print.js';
import { type IrFunction, rootsOfBlock, valuesUnder } from '../ir/function.js';
import { verifyFunction } from '../ir/verify.js';
import { disassemble } from '../isa/syntax/disassemble.js';
import { type PassContext, TooLarge } from '../optimize/pass.js';
import { optimize, type Passes, type PassObserver } from '../optimize/pipeline.js';
import { type CodeObserver, NoRoom } from './observer.js';
import type { Settings } from './settings.js';

/** One function to be made. */
export interface Job {
  /** An identifier. It is made from numbers and mnemonics, never from a user's text. */
  readonly name: string;
  readonly vectorLength: number;
  readonly build: () => IrFunction;
  /** The instructions of each of its sources. */
  readonly sources: readonly { readonly address?: bigint; readonly words: Uint32Array }[];
  readonly callsHost?: boolean;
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

/** Whether a form's function has a guard that cannot hold, so that only the evaluator can run its words. */
export function alwaysDeclines({ body }: MachineFunction): boolean {
  const fails = ({ op, args }: Term): boolean => op === 'eq' && args.every((arg) => is(arg, 0n));
  return body.some((statement) => statement.kind === 'if' && fails(statement.condition));
}

/** A step that calls the host must find all state in the register file, and must read it again afterwards. */
const AROUND_CALLS: Partial<Passes> = {
  registerForwarding: false,
  deferredFlags: false,
  predicateSpeculation: false,
  fusedSaturation: false,
};

/** Takes functions through the passes and a back end. */
export class Compiler {
  milliseconds = 0;
  /** How often making code has failed, so that it ran on the tier below, and the last reason. */
  failures = 0;
  lastFailure: string | undefined;
  hasRunOutOfCounters = false;
  private readonly tables = new Map<readonly number[], number>();
  private freeTable = TABLES;

  constructor(
    private readonly settings: Settings,
    private readonly registers: RegisterFile,
  ) {}

  /** Times the making of some code. If that fails it returns nothing, unless the error is `TooLarge` or `verify` is on. */
  attempt<T>(name: string, make: () => T): T | undefined {
    const start = performance.now();
    try {
      return make();
    } catch (error) {
      if (error instanceof NoRoom) return void (this.hasRunOutOfCounters = true);
      if (error instanceof TooLarge || this.settings.verify) throw error;
      this.failures++;
      this.lastFailure = `${name}: ${(error as Error).message}`;
      return undefined;
    } finally {
      this.milliseconds += performance.now() - start;
    }
  }

  /** Throws `TooLarge` if the job does not fit one function. */
  compile(job: Job, linkage: Linkage, observer: CodeObserver | undefined): Compiled | undefined {
    let code: Compiled | undefined;
    try {
      return (code = this.emit(job, linkage));
    } finally {
      if (!code) observer?.abandon();
    }
  }

  private emit(job: Job, linkage: Linkage): Compiled | undefined {
    const { verify, comments, backend } = this.settings;
    const start = performance.now();
    return this.attempt(job.name, () => {
      const fn = job.build();
      const code = this.machineCode(fn, job);
      const options = { ...emitOptions(job, comments), verify, isDivisible: isDivisible(fn) };
      const { run, bytes } = backend!.emit(code, linkage, options);
      return { run, bailouts: code.bailouts, sizes: code.sizes, bytes, milliseconds: performance.now() - start };
    });
  }

  machineCode(fn: IrFunction, job: Job): MachineFunction {
    const { verify } = this.settings;
    if (verify) verifyFunction(fn, 'recording');
    return this.lower(
      this.optimize(fn, job, verify ? (name, _, after) => verifyFunction(after, name) : undefined),
      job,
    );
  }

  passesFor({ callsHost }: Job): Passes {
    return callsHost ? { ...this.settings.passes, ...AROUND_CALLS } : this.settings.passes;
  }

  /** Goes through a job again, and keeps what each stage makes. */
  explain(job: Job, comments = this.settings.comments): Explanation {
    const { backend } = this.settings;
    const fn = job.build();
    const unoptimizedIr = printFunction(fn);
    if (!backend) return { unoptimizedIr, ir: unoptimizedIr, source: '', passes: [], laneByLane: new Set() };
    const passes: PassEffect[] = [];
    const optimized = this.optimize(fn, job, (pass, before, after) => {
      passes.push({ pass, before: passes.at(-1)?.after ?? countNodes(before), after: countNodes(after) });
    });
    const code = this.lower(optimized, job);
    const source = backend.print(code, this.registers, emitOptions(job, comments));
    return { unoptimizedIr, ir: printFunction(optimized), source, passes, laneByLane: code.laneByLane };
  }

  private optimize(fn: IrFunction, job: Job, observe?: PassObserver): IrFunction {
    const { vectorLength, windowOf } = job;
    const fixedValue = (slot: number): bigint => this.registers.get(slot);
    return optimize(
      fn,
      { host: this.settings.backend!.host, vectorLength, windowOf, fixedValue },
      this.passesFor(job),
      observe,
    );
  }

  private lower(fn: IrFunction, job: Job): MachineFunction {
    const { host, sizeLimit } = this.settings.backend!;
    const environment = {
      host,
      verify: this.settings.verify,
      sizeLimit: isDivisible(fn) ? sizeLimit : Infinity,
      placeTable: (entries: readonly number[]) => this.placeTable(entries),
    };
    return lower(fn, environment, this.passesFor(job).registerForwarding);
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
    // A constant that several functions share keeps the origin of its first use.
    if (instruction >= words.length) return '';
    const at = (address ?? 0n) + BigInt(instruction * 4);
    return (address === undefined ? '' : `${hex(at)}: `) + disassemble(words[instruction], at);
  };
  return { name, describe: comments && sources.length > 0 ? describe : undefined };
}
