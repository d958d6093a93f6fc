/** Sets a processor up as the flags say. */
import { readFileSync } from 'node:fs';
import { MAX_VECTOR_LENGTH } from '../../runtime/layout.js';
import { Cpu } from '../cpu/cpu.js';
import type { CpuOptions } from '../cpu/options.js';
import { findLanes, findRegister, REGISTER_NAMES, setLanes } from '../formats/registers.js';
import { applyState, MAX_STATE_BYTES, parseState, type State } from '../formats/state.js';
import { decodeText } from '../formats/text.js';
import { quote } from '../isa/syntax/tokens.js';
import { at, UsageError } from './errors.js';
import { mapMissing, SavedMemory } from './guest-memory.js';
import { readWhole } from './input.js';
import { copyOf, type Pages, pagesOf } from './memory-comparison.js';
import type { Options } from './options.js';
import { checkOutputs } from './output-files.js';
import { reportOnInterruption } from './output.js';
import type { GuestCode, Profiling } from './profiles/profiling.js';
import { laneValueOf, split, type Symbols, valueOf } from './values.js';

export async function readStartState({ state: path }: Options): Promise<State | undefined> {
  if (path === undefined) return undefined;
  const bytes = await readWhole(path, MAX_STATE_BYTES);
  return at(path, () => parseState(decodeText(bytes)));
}

export function newCpu(options: CpuOptions): Cpu {
  try {
    return new Cpu(options);
  } catch (error) {
    throw new UsageError(`--engine ${options.engine}: ${(error as Error).message}`);
  }
}

const splitSave = (text: string): string[] => split(text, /^([^:=]+):([^=]+)=(.+)$/s, 'ADDRESS:LENGTH=FILE');

/** One processor of a command. There are sixteen with `--vl all`. */
export class Machine {
  readonly cpu: Cpu;
  /** The registers that the user has given values. */
  readonly given = new Set<string>();
  readonly saves: { readonly path: string; read(): Uint8Array }[] = [];
  symbols: Symbols = new Map();
  /** The line of the input that an address came from. */
  lineAt: ((address: bigint) => number | undefined) | undefined;
  /** Completes the file of `--record`. */
  finishRecording: (() => void) | undefined;
  /** Only kept with `--vl all`, at the first length. */
  initialMemory: Pages | undefined;
  profiling: Profiling | undefined;
  private initial = new Map<string, bigint>();

  constructor(
    private readonly options: Options,
    vectorLength: number,
    private readonly state: State | undefined,
    trackLaneWidths: boolean,
  ) {
    this.cpu = newCpu({ engine: options.engine, vectorLength, trackLaneWidths });
    for (const flag of ['print', 'returns'] as const)
      for (const name of options[flag] ?? []) at(`--${flag}`, () => findLanes(this.cpu, name));
  }

  /** Applies the state and the flags, which may name symbols. */
  prepare(symbols: Symbols): void {
    const { cpu, options, state } = this;
    if (state) at(options.state!, () => applyState(cpu, state, options.isSweep));
    for (const name of state?.registers.keys() ?? []) this.given.add(name);
    const each = (flag: 'set' | 'map' | 'load' | 'save', apply: (text: string) => void): void =>
      options[flag]?.forEach((text) => at(`--${flag} ${quote(text)}`, () => apply(text)));

    each('set', (text) => this.set(split(text, /^([^=]+)=(.*)$/s, 'REGISTER=VALUES, such as z1.h=1,2,-3'), symbols));
    each('map', (text) => {
      const [address, length] = split(text, /^(.+):(.+)$/, 'ADDRESS:LENGTH');
      mapMissing(cpu.memory, valueOf(address, symbols), valueOf(length, symbols));
    });
    each('load', (text) => {
      const [address, path] = split(text, /^(.+?)=(.+)$/s, 'ADDRESS=FILE');
      const bytes = readFileSync(path);
      mapMissing(cpu.memory, valueOf(address, symbols), BigInt(bytes.length));
      cpu.memory.write(valueOf(address, symbols), bytes);
    });
    const saved = new SavedMemory(cpu);
    each('save', (text) => {
      const [start, size, path] = splitSave(text);
      const [address, length] = [valueOf(start, symbols), valueOf(size, symbols)];
      saved.reserve(address, length);
      this.saves.push({ path, read: () => at(`--save ${quote(text)}`, () => saved.read(address, length)) });
    });
  }

  /** Takes the registers and the memory as they are now for those that the end is compared with. */
  async start(code: GuestCode): Promise<void> {
    const { cpu, options } = this;
    this.symbols = code.symbols;
    this.initial = new Map(REGISTER_NAMES.map((name) => [name, findRegister(cpu, name)!.get()]));
    if (options.isSweep && cpu.vectorLength === options.lengths![0]) this.initialMemory = copyOf(pagesOf(cpu.memory));
    if (options.profiles) {
      const { Profiling } = await import('./profiles/profiling.js');
      this.profiling = new Profiling(cpu, code, options['profile-lanes'] || options.isSweep);
    }
    reportOnInterruption(this, options);
  }

  /** Runs code that puts the registers back afterwards, and makes it leave no other mark on how they are shown. */
  aside<T>(action: () => T): T {
    const { cpu } = this;
    const [widths, writers, { fpsr, fpcr }] = [cpu.laneWidths.slice(), cpu.lastWriters.slice(), cpu];
    const result = action();
    cpu.laneWidths.set(widths);
    cpu.lastWriters.set(writers);
    Object.assign(cpu, { fpsr, fpcr });
    return result;
  }

  /** Puts a register back, if it still holds what the command lent it. */
  takeBack(name: string, lent: bigint): void {
    const register = findRegister(this.cpu, name)!;
    if (register.get() === lent) register.set(0n);
    if (this.initial.get(name) === lent) this.initial.set(name, 0n);
  }

  /** The names of the registers that have changed. */
  get changed(): string[] {
    return [...this.initial].flatMap(([name, value]) =>
      name !== 'pc' && findRegister(this.cpu, name)!.get() !== value ? name : [],
    );
  }

  private set([name, list]: string[], symbols: Symbols): void {
    const view = findLanes(this.cpu, name);
    const values = list.split(',').map((value) => laneValueOf(value, view, symbols));
    // With every length, a shorter vector takes as many of the values as it has room for.
    const scales =
      this.options.isSweep &&
      /^\s*[zp]\d+\.\D/i.test(name) &&
      values.length <= (view.lanes * MAX_VECTOR_LENGTH) / this.cpu.vectorLength;
    setLanes(view, scales ? values.slice(0, view.lanes) : values);
    this.given.add(view.register.whole);
  }
}

/** Also checks the outputs. `isQuiet` says that a normal end shows no registers unless they are asked for. */
export function machinesFor(options: Options, state: State | undefined, isQuiet = false): Machine[] {
  const saves = (options.save ?? []).map((text) => at(`--save ${quote(text)}`, () => splitSave(text))[2]);
  const inputs = [...options.files, options.state ?? [], options.image ?? []].flat();
  checkOutputs([saves, options['profile-out'] ?? [], options.record ?? []].flat(), inputs, options.json);

  // Tracking slows cold vector code, so it is only on when the command must choose how to show or compare a register.
  const guessesResult = options.isSweep && options.call !== undefined && !options.returns;
  const choosesViews = !isQuiet && !options.print && !options.json;
  return (options.lengths ?? [state?.vectorLength ?? 128]).map(
    (vectorLength) => new Machine(options, vectorLength, state, guessesResult || choosesViews),
  );
}
