/** Cold code runs through one routine for each form: at first an interpretation, and then a shared function. */
import { hex } from '../../runtime/bits.js';
import { interpret, type Interpretation } from '../backends/interpreter/interpreter.js';
import type { Fault } from '../backends/interpreter/guest-access.js';
import type { IrFunction } from '../ir/function.js';
import { decode } from '../isa/decode.js';
import type { Instruction } from '../isa/definition.js';
import { Unit } from '../isa/features.js';
import { unsupportedGroup } from '../isa/unsupported.js';
import type { Core } from './core.js';
import { LIMITS } from './limits.js';
import { formFunction, type Frontend } from './programs.js';
import type { Cause } from './stop.js';

const CACHE_BITS = 14;
/** Leaves out the bits that nearly always hold registers. */
const HASHED_BITS = 0xfff8fc00;

const takeSlowPath = (): number => -1;

export class Routine {
  /** Runs a word and returns 0, or returns something else and leaves it to the slow path. */
  run: (word: number) => number = takeSlowPath;
  /** The number by which scripts call `run`, or 0. */
  number = 0;
  /** It serves the words that have these bits, if `accepts` has nothing against them. */
  mask = -1;
  bits: number;
  accepts: Instruction['accepts'];
  /** The work that the interpreter has done on it, in executions of a scalar instruction. */
  heat = 0;
  /** What one execution adds to that. */
  weight = 1;
  fn: IrFunction | undefined;
  private interpretation: Interpretation | undefined;
  accessesMemory = false;
  readonly unit: Unit;
  readonly branches: boolean;
  /** Whether it can be part of generated code. */
  readonly compiles: boolean;

  constructor(
    word: number,
    readonly instruction: Instruction | undefined,
    /** Why it cannot run, if it cannot. */
    readonly refusal?: Cause,
    unit: Unit = instruction?.form.unit ?? Unit.none,
  ) {
    this.bits = word | 0;
    this.unit = unit;
    this.branches = instruction?.form.branches ?? false;
    this.compiles = !refusal && !instruction!.form.event;
  }

  interpret(word: number, { registers, guest }: Core): Fault | undefined {
    return (this.interpretation ??= interpret(this.fn!.blocks[0].steps[0], registers, guest))(word);
  }
}

const NO_ROUTINE = Object.assign(new Routine(0, undefined, { reason: 'undefined' }), { mask: 0, bits: 1 });

/** The routines for one vector length. */
export class Routines {
  private readonly recent = new Array<Routine>(2 ** CACHE_BITS).fill(NO_ROUTINE);
  /** For each form, the bits that tell its routines apart, and the routines by those bits. */
  private readonly byForm = new Map<Instruction, { mask: number; routines: Map<number, Routine> }>();
  private count = 0;

  constructor(
    private readonly core: Core,
    private readonly frontend: Frontend,
  ) {}

  for(word: number): Routine {
    const slot = Math.imul(word & HASHED_BITS, 0x9e3779b1) >>> (32 - CACHE_BITS);
    const routine = this.recent[slot];
    if ((word & routine.mask) === routine.bits && (routine.accepts === undefined || routine.accepts(word)))
      return routine;
    // Two routines that share a slot would otherwise keep turning each other out.
    const other = this.recent[slot ^ 1];
    const found = (word & other.mask) === other.bits && (other.accepts?.(word) ?? true) ? other : this.find(word);
    if (routine !== NO_ROUTINE) this.recent[slot ^ 1] = routine;
    return (this.recent[slot] = found);
  }

  /** Notes that the interpreter has run a word, and gives its routine a function once that pays. */
  warm(routine: Routine): void {
    routine.heat += routine.weight;
    if (routine.heat >= this.core.settings.compileThreshold * LIMITS.hotFormFactor) this.compile(routine);
  }

  compile(routine: Routine): void {
    const { settings, compiler, cache } = this.core;
    if (!settings.backend || !routine.compiles || routine.run !== takeSlowPath) return;
    const instruction = routine.instruction!;
    const { run, bytes } = compiler.compile({
      name: `a64_${instruction.mnemonic.replace('.', '_')}_${hex(routine.bits >>> 0, 8).slice(2)}`,
      vectorLength: this.frontend.vectorLength,
      build: () => routine.fn!,
      sources: [],
    });
    const discard = (): void => {
      Object.assign(routine, { run: takeSlowPath, number: 0, heat: 0 });
    };
    cache.add({ bytes: bytes + LIMITS.bytesPerFunction, used: true, discard });
    routine.run = run;
  }

  private find(word: number): Routine {
    const { features } = this.core.settings;
    const instruction = decode(word);
    if (!instruction) {
      const group = unsupportedGroup(word);
      const exists = group && (!group.feature || (features.sve && features[group.feature]));
      return exists
        ? new Routine(word, undefined, { reason: 'unsupported', group: group.name }, group.unit)
        : new Routine(word, undefined, { reason: 'undefined' });
    }
    const { form } = instruction;
    if (!form.features.every((feature) => features[feature]))
      return new Routine(word, undefined, { reason: 'undefined' });
    // The length is checked after the unit, so such a word traps first.
    if (this.frontend.vectorLength < (form.minimumLength ?? 0))
      return new Routine(word, undefined, { reason: 'undefined' }, form.unit);
    const known = this.byForm.get(instruction);
    return known?.routines.get(word & known.mask) ?? this.create(instruction, word);
  }

  private create(instruction: Instruction, word: number): Routine {
    if (++this.count > LIMITS.forms) {
      this.byForm.clear();
      this.count = 0;
    }
    const { fn, pinned } = formFunction(instruction, word, this.frontend);
    const [step] = fn.blocks[0].steps;
    const routine = new Routine(word, instruction);
    routine.mask = instruction.mask | pinned;
    routine.bits &= routine.mask;
    routine.accepts = instruction.accepts;
    routine.fn = fn;
    routine.weight = Math.max(...step.writes.map(({ value }) => (value.min === value.max ? 1 : value.lanes)));
    routine.accessesMemory = step.guards.length > 0;
    if (this.byForm.get(instruction)?.mask !== routine.mask)
      this.byForm.set(instruction, { mask: routine.mask, routines: new Map() });
    this.byForm.get(instruction)!.routines.set(routine.bits, routine);
    return routine;
  }
}
