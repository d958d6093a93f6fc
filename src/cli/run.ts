/** `a64jit run`: loads a program, and runs it until it ends, returns or stops. */
import { RETURN_ADDRESS } from '../cpu/cpu.js';
import { describeStop } from '../cpu/describe-stop.js';
import type { Stop } from '../engine/stop.js';
import { DEFAULT_BASE } from '../formats/elf/load.js';
import type { State } from '../formats/state.js';
import { quote } from '../isa/syntax/tokens.js';
import { callNames } from '../linux/calls/names.js';
import { runDebugged } from './debugger.js';
import { placeOf, UsageError } from './errors.js';
import { GuestOutput } from './guest-output.js';
import { type Loader, type Program, STACK } from './loader.js';
import { type Machine, machinesFor, readStartState } from './machine.js';
import { type Options, parseNumber } from './options.js';
import { type Outcome, report } from './output.js';
import { readLoader } from './program.js';
import { startRecording } from './recording.js';
import { runInSlices } from './slices.js';
import { describeAddress } from './values.js';

const MAX_SYMBOLS_SHOWN = 8;
/** How far below the stack a fault is still taken for its overflow. */
const OVERFLOW_REACH = 1n << 30n;

const isInStack = (address: bigint): boolean => address > STACK.start && address <= STACK.end;

/** A state that was saved part of the way through a run still has the command's stack, or its return address. */
function isUnfinished(state: State | undefined): boolean {
  const [sp, link] = ['sp', 'x30'].map((name) => state?.registers.get(name)?.value ?? 0n);
  return link === RETURN_ADDRESS || isInStack(sp);
}

/** Code without addresses goes where the user's `pc` points, unless that is where an earlier run of it left off. */
function baseFor({ set = [] }: Options, state: State | undefined): bigint {
  const flagged = set.map((text) => /^pc=(.*)/i.exec(text)?.[1]).findLast(Boolean);
  const pc = flagged ? parseNumber(flagged) : isUnfinished(state) ? undefined : state?.registers.get('pc')?.value;
  return pc && pc % 4n === 0n && pc < STACK.end ? pc : DEFAULT_BASE;
}

function entryFor({ call, name, files }: Options, { symbols, entry }: Program): bigint {
  const address = call === undefined ? entry : (symbols.get(call) ?? parseNumber(call));
  if (address !== undefined) return address;
  const names = [...symbols.keys()];
  const some =
    names.slice(0, MAX_SYMBOLS_SHOWN).map(quote).join(', ') + (names.length > MAX_SYMBOLS_SHOWN ? ' and more' : '');
  const owner = files.length > 1 ? 'the link' : placeOf(name);
  throw new UsageError(`--call: ${owner} has no symbol ${quote(call!)}; it has ${some || 'none'}`);
}

/** One program on one processor. */
class Run {
  private readonly output: GuestOutput;
  private readonly program: Program;
  /** What the command has put in registers that the user left empty. */
  private readonly loans = new Map<string, bigint>();

  constructor(
    private readonly machine: Machine,
    loader: Loader,
    private readonly options: Options,
    private readonly state: State | undefined,
    isFirst: boolean,
  ) {
    this.output = new GuestOutput(options, isFirst, () => machine.cpu.stop());
    const system = { ...this.output.streams, repeatable: true, stopAtUnknownCalls: true };
    this.program = loader.load(machine.cpu, system, baseFor(options, state));
  }

  async perform(): Promise<Outcome> {
    const { machine, options } = this;
    const { linux, link, codeEnd = RETURN_ADDRESS, lineAt } = this.program;
    const entry = entryFor(options, this.program);
    // Constructors come before the flags, whose values they could otherwise overwrite.
    const setback =
      link?.startsItself && options.call === undefined ? undefined : link?.initialize(options.maxInstructions);
    if (!setback) this.prepare(entry);
    machine.lineAt = lineAt;
    const source = lineAt && { path: options.name, text: options.eval?.join('\n'), lineAt };
    await machine.start({ ...this.program, source });
    if (setback) return { ...this.outcomeOf(setback, 'in start-up code or a constructor'), failed: true };

    if (options.record !== undefined) machine.finishRecording = startRecording(machine.cpu, options.record);
    const until = [RETURN_ADDRESS, codeEnd];
    const stop = await (options.port === undefined
      ? runInSlices((bounds) => linux.run({ ...bounds, until }), options.maxInstructions)
      : runDebugged(linux, options.port, until, options.maxInstructions));
    machine.profiling?.stop();
    const lateSetback = stop.reason === 'until' && link && machine.aside(() => link.finalize(options.maxInstructions));
    if (lateSetback) return { ...this.outcomeOf(lateSetback, 'in a destructor'), failed: true };
    const outcome = this.outcomeOf(stop);
    if (stop.reason !== 'limit') for (const [name, value] of this.loans) machine.takeBack(name, value);
    return outcome;
  }

  private prepare(entry: bigint): void {
    const { machine, options, program, loans } = this;
    const { cpu } = machine;
    const { tpidr } = cpu;
    [cpu.sp, cpu.tpidr] = [0n, 0n];
    machine.prepare(program.symbols);
    const resumes = isUnfinished(this.state) || options.set?.some((text) => /^pc=/i.test(text));
    if (options.call !== undefined || !resumes) cpu.pc = entry;

    if (cpu.sp === 0n || cpu.sp === STACK.end) loans.set('sp', (cpu.sp = STACK.end));
    if (cpu.x[30] === 0n || cpu.x[30] === RETURN_ADDRESS || options.call !== undefined)
      loans.set('x30', (cpu.x[30] = RETURN_ADDRESS));
    if (cpu.tpidr === 0n) loans.set('tpidr', (cpu.tpidr = tpidr));
    if (loans.has('sp')) program.startStack?.();
  }

  private explain(stop: Stop): string | undefined {
    const { link, linux } = this.program;
    const depth = stop.reason === 'fault' ? STACK.start - stop.address! : 0n;
    if (depth > 0n && depth < OVERFLOW_REACH) return 'the stack overflowed';
    if (stop.reason === 'svc' && stop.immediate === 0) {
      const number = this.machine.cpu.x[8];
      return `the system call ${callNames()[Number(number)] ?? number} is not implemented`;
    }
    if (stop.reason === 'requested' && linux.signal) return `the program was killed by signal ${linux.signal}`;
    const isDebugged = stop.reason === 'requested' && this.options.port !== undefined;
    return link?.explain(stop) ?? (isDebugged ? 'the debugger ended the run' : undefined);
  }

  private outcomeOf(stop: Stop, when?: string): Outcome {
    const { machine, options, output } = this;
    const { linux, lineAt, startStack } = this.program;
    const { sp } = machine.cpu;
    const exitStatus = linux.signal === undefined ? linux.exitStatus : undefined;
    const deadStack = { start: STACK.start, end: isInStack(sp) && exitStatus === undefined ? sp : STACK.end };
    const common = { machine, deadStack, printed: output.digest };
    if (output.isClosed) return { ...common, stop, message: undefined, failed: true, isQuiet: true };
    if (stop.reason === 'until' || exitStatus !== undefined) {
      return {
        ...common,
        stop: { ...stop, reason: 'end', exitStatus },
        message: exitStatus ? `${placeOf(options.name)}: the program exited with status ${exitStatus}` : undefined,
        failed: Boolean(exitStatus),
        isQuiet: startStack !== undefined && exitStatus !== undefined,
      };
    }
    const explanation = this.explain(stop);
    const place = placeOf(options.name, lineAt?.(stop.reason === 'svc' ? stop.pc - 4n : stop.pc));
    const details =
      stop.reason === 'requested' ? `at pc ${describeAddress(stop.pc, machine.symbols)}` : describeStop(stop);
    const cause = explanation ? `${explanation} (${details})` : details;
    const isBadInput = explanation?.includes('unresolved symbol');
    return {
      ...common,
      stop: { ...stop, signal: stop.reason === 'requested' ? linux.signal : undefined },
      message: [place, when ?? [], cause].flat().join(': '),
      failed: stop.reason !== 'limit',
      isBadInput,
      isQuiet: isBadInput,
    };
  }
}

export async function run(options: Options): Promise<number> {
  const state = await readStartState(options);
  const loader = await readLoader(options);
  const outcomes: Outcome[] = [];
  for (const machine of machinesFor(options, state, loader.isProcess))
    outcomes.push(await new Run(machine, loader, options, state, outcomes.length === 0).perform());
  return report(outcomes, options);
}
