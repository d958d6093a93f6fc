/** Checks a Tarmac trace. It says what each load gave, so its cores can be replayed apart from one another. */
import { Memory } from '../../runtime/memory.js';
import { Cpu } from '../cpu/cpu.js';
import type { CpuOptions } from '../cpu/options.js';
import type { Source } from '../formats/bytes.js';
import { chunksOfInput, openInput } from '../formats/read.js';
import { findRegister } from '../formats/registers.js';
import type { ReadOptions, TraceChunk } from '../formats/trace.js';
import { CoreReplayer } from './core-replayer.js';
import { RECORDED_MEMORY_BYTES } from './recorded-memory.js';
import type { Replayer, Setback } from './replayer.js';
import { type Adoption, Tally } from './tally.js';

/** Room for a processor's registers and caches, beside its RAM. */
const OVERHEAD = 2 ** 25;

const newCpu = (options: CpuOptions): Cpu =>
  new Cpu({ ...options, memory: new Memory({ capacity: RECORDED_MEMORY_BYTES + OVERHEAD }) });

export class TarmacReplayer implements Replayer {
  readonly tally = new Tally();
  private readonly first: CoreReplayer;
  private readonly others = new Map<string | undefined, CoreReplayer>();
  private readonly optionsOfOthers: CpuOptions;

  /** `cpu` stands for the core that runs first. Its memory must be empty, and `given` names its known registers. */
  constructor(
    cpu: Cpu,
    given: Iterable<string>,
    /** Whether the trace may set the vector length. */
    private readonly followsLength: boolean,
  ) {
    this.first = new CoreReplayer(cpu, given, followsLength, this.tally);
    this.optionsOfOthers = { engine: cpu.engine, vectorLength: cpu.vectorLength };
  }

  get instructions(): number {
    return this.tally.instructions;
  }

  get summary(): Replayer['summary'] {
    const { instructions, adopted, adoptions, text } = this.tally;
    const cores = this.others.size > 0 ? `\n  on ${this.others.size + 1} cores, each with its own registers` : '';
    return { text: text + cores, counts: { checked: instructions - adopted, adopted, adoptions } };
  }

  replay(chunk: TraceChunk): Setback | undefined {
    const { core, isFirstCore } = chunk.packed!;
    if (!isFirstCore && !this.others.has(core))
      this.others.set(core, new CoreReplayer(newCpu(this.optionsOfOthers), [], this.followsLength, this.tally));
    return (isFirstCore ? this.first : this.others.get(core)!).replay(chunk);
  }
}

export interface ReplayOptions
  extends Pick<CpuOptions, 'vectorLength' | 'engine'>, Pick<ReadOptions, 'core' | 'onWarning'> {
  /** Values that the trace starts with and does not show, by the names of a state file, such as `sp` and `fpcr`. */
  registers?: Readonly<Record<string, bigint | number>>;
}

export interface ReplayResult {
  /** How many instructions were replayed before the end or the mismatch. Each was either checked or adopted. */
  readonly instructions: number;
  readonly checked: number;
  readonly adopted: number;
  readonly adoptions: readonly Adoption[];
  /** The first disagreement between the trace and the replay, if there is one. */
  readonly mismatch?: {
    readonly line: number;
    readonly address: bigint;
    readonly word: number;
    readonly message: string;
  };
  /** The processor of the core that ran first, as the replay left it. */
  readonly cpu: Cpu;
}

/**
 * Executes each instruction of a Tarmac trace, and checks its register writes, stores and branch against the record.
 * It takes constant memory, and throws an `InputError` at a line that it cannot read.
 */
export async function replayTarmac(source: Source, options: ReplayOptions = {}): Promise<ReplayResult> {
  const { registers = {}, core, onWarning = warn, ...forCpu } = options;
  const cpu = newCpu(forCpu);
  const given = Object.entries(registers).map(([name, value]) => {
    const register = findRegister(cpu, name);
    if (!register) throw new TypeError(`unknown register '${name}'`);
    register.set(BigInt.asUintN(register.bits, BigInt(value)));
    return register.whole;
  });
  const replayer = new TarmacReplayer(cpu, given, forCpu.vectorLength === undefined);
  let setback: Setback | undefined;
  for await (const chunk of chunksOfInput(await openInput(source, 'tarmac'), { core, onWarning, everyCore: true }))
    if ((setback = replayer.replay(chunk))) break;
  const { instructions, adopted, adoptions } = replayer.tally;
  const mismatch = setback && {
    line: setback.line!,
    address: setback.stop.pc,
    word: setback.stop.word!,
    message: setback.message,
  };
  return { instructions, checked: instructions - adopted, adopted, adoptions, mismatch, cpu };
}

const warn: ReadOptions['onWarning'] = ({ line, message }) => console.warn(`line ${line}: ${message}`);
