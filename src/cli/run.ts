import { RETURN_ADDRESS } from '../cpu/cpu.js';
import { describeStop } from '../cpu/describe-stop.js';
import { ElfFile, FileType } from '../formats/elf/file.js';
import { DEFAULT_BASE } from '../formats/elf/load.js';
import { type Loaded, type Loadable, readProgram } from '../formats/loadable.js';
import type { State } from '../formats/state.js';
import { quote } from '../isa/syntax/tokens.js';
import { at, placeOf, UsageError } from './errors.js';
import { mapMissing } from './guest-memory.js';
import { GuestOutput } from './guest-output.js';
import { openMainInput } from './input.js';
import { Linux, pushStartUp } from './linux.js';
import { type Machine, machinesFor, readStartState } from './machine.js';
import { type Options, parseNumber } from './options.js';
import { type Outcome, report } from './output.js';
import { runInSlices } from './slices.js';

const STACK_TOP = 0x7fff_ffff_f000n;
const STACK_SIZE = 8n << 20n;
const MAX_SYMBOLS_SHOWN = 8;

/** A state that was saved part of the way through a run still has the command's stack, or its return address. */
function isUnfinished(state: State | undefined): boolean {
  const [sp, link] = ['sp', 'x30'].map((name) => state?.registers.get(name)?.value ?? 0n);
  return link === RETURN_ADDRESS || (sp <= STACK_TOP && sp > STACK_TOP - STACK_SIZE);
}

/** Code without addresses goes where the user's `pc` points, unless that is where an earlier run of it left off. */
function baseFor({ set = [] }: Options, state: State | undefined): bigint {
  const flagged = set.map((text) => /^pc=(.*)/i.exec(text)?.[1]).findLast(Boolean);
  const pc = flagged ? parseNumber(flagged) : isUnfinished(state) ? undefined : state?.registers.get('pc')?.value;
  return pc && pc % 4n === 0n && pc < STACK_TOP ? pc : DEFAULT_BASE;
}

function entryFor({ call, name }: Options, { symbols, entry }: Loaded): bigint {
  const address = call === undefined ? entry : (symbols.get(call) ?? parseNumber(call));
  if (address !== undefined) return address;
  const names = [...symbols.keys()];
  const some =
    names.slice(0, MAX_SYMBOLS_SHOWN).map(quote).join(', ') + (names.length > MAX_SYMBOLS_SHOWN ? ' and more' : '');
  throw new UsageError(`--call: ${placeOf(name)} has no symbol ${quote(call!)}; it has ${some || 'none'}`);
}

async function runOne(
  machine: Machine,
  file: Loadable,
  options: Options,
  state: State | undefined,
  isFirst: boolean,
): Promise<Outcome> {
  const { cpu } = machine;
  const program = at(options.name, () => file.load(cpu.memory, baseFor(options, state)));
  const entry = entryFor(options, program);
  mapMissing(cpu.memory, STACK_TOP - STACK_SIZE, STACK_SIZE);
  machine.prepare(program.symbols);
  const resumes = isUnfinished(state) || options.set?.some((text) => /^pc=/i.test(text));
  if (options.call !== undefined || !resumes) cpu.pc = entry;

  const [lendsStack, lendsLink] = [
    cpu.sp === 0n || cpu.sp === STACK_TOP,
    cpu.x[30] === 0n || cpu.x[30] === RETURN_ADDRESS || options.call !== undefined,
  ];
  if (lendsStack) cpu.sp = STACK_TOP;
  if (lendsLink) cpu.x[30] = RETURN_ADDRESS;
  const isProcess = program.elf && options.call === undefined && new ElfFile(program.elf).type !== FileType.relocatable;
  if (isProcess && lendsStack) pushStartUp(cpu, program);
  const output = new GuestOutput(options, isFirst, () => cpu.stop());
  const linux = new Linux(cpu, program.end, (descriptor, bytes) => output.write(descriptor, bytes));

  machine.lineAt = program.lineAt;
  machine.start(program.symbols);
  const until = [RETURN_ADDRESS, program.codeEnd ?? RETURN_ADDRESS];
  const stop = await runInSlices((maxInstructions) => cpu.run({ maxInstructions, until }), options.maxInstructions);
  const { exitStatus } = linux;
  const isInStack = cpu.sp > STACK_TOP - STACK_SIZE && cpu.sp < STACK_TOP && exitStatus === undefined;
  const deadStack = { start: STACK_TOP - STACK_SIZE, end: isInStack ? cpu.sp : STACK_TOP };
  const ending = { machine, deadStack, printed: output.digest };
  if (output.isClosed) return { ...ending, stop, message: undefined, failed: true, isQuiet: true };
  if (stop.reason !== 'limit') {
    if (lendsStack) machine.takeBack('sp', STACK_TOP);
    if (lendsLink) machine.takeBack('x30', RETURN_ADDRESS);
  }
  if (stop.reason === 'until' || exitStatus !== undefined) {
    const message = exitStatus ? `${placeOf(options.name)}: the program exited with status ${exitStatus}` : undefined;
    return {
      ...ending,
      stop: { ...stop, reason: 'end', exitStatus },
      message,
      failed: Boolean(exitStatus),
      isQuiet: isProcess && exitStatus !== undefined,
    };
  }
  const line = program.lineAt?.(stop.reason === 'svc' ? stop.pc - 4n : stop.pc);
  return {
    ...ending,
    stop,
    message: `${placeOf(options.name, line)}: ${describeStop(stop)}`,
    failed: stop.reason !== 'limit',
  };
}

export async function run(options: Options): Promise<number> {
  const state = await readStartState(options);
  const machines = machinesFor(options, state);
  const { input, reading } = await openMainInput(options);
  const file = await readProgram(input, reading);
  const outcomes: Outcome[] = [];
  for (const machine of machines) outcomes.push(await runOne(machine, file, options, state, outcomes.length === 0));
  return report(outcomes, options);
}
