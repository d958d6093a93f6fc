/** Sets a processor up as the flags say. */
import { readFileSync, writeFileSync } from 'node:fs';
import { MAX_VECTOR_LENGTH, PAGE_SIZE } from '../../runtime/layout.js';
import { toRange } from '../../runtime/memory.js';
import { Cpu } from '../cpu/cpu.js';
import { gapsIn } from '../cpu/snapshot.js';
import { alignUp } from '../formats/elf/image.js';
import { findLanes, findRegister, RARE_REGISTER_NAMES, REGISTER_NAMES, setLanes } from '../formats/registers.js';
import { applyState, MAX_STATE_BYTES, parseState, type State } from '../formats/state.js';
import { decodeText } from '../formats/text.js';
import { InputError } from '../input-error.js';
import { quote } from '../isa/syntax/tokens.js';
import { at, UsageError } from './errors.js';
import { readWhole } from './input.js';
import { type Options, parseNumber } from './options.js';

export type Symbols = ReadonlyMap<string, bigint>;

export async function readStartState({ state: path }: Options): Promise<State | undefined> {
  if (path === undefined) return undefined;
  const bytes = await readWhole(path, MAX_STATE_BYTES);
  return at(path, () => parseState(decodeText(bytes)));
}

export function newCpu({ engine, json, print }: Options, vectorLength: number, comments = false): Cpu {
  try {
    return new Cpu({ engine, vectorLength, comments, trackLaneWidths: !json && !print && !comments });
  } catch (error) {
    throw new UsageError(`--engine ${engine}: ${(error as Error).message}`);
  }
}

/** A number, a symbol, or a symbol plus a number. */
export function valueOf(text: string, symbols: Symbols): bigint {
  const [, name, offset = '0'] = /^(.*?)(?:\+(\w+))?$/s.exec(text.trim())!;
  const value =
    parseNumber(text) ??
    (symbols.has(name) && parseNumber(offset) !== undefined ? symbols.get(name)! + parseNumber(offset)! : undefined);
  if (value === undefined) throw new InputError(`${quote(text)} is neither an integer nor a symbol of the program`);
  return value;
}

function split(text: string, pattern: RegExp, shape: string): string[] {
  const [, ...parts] = pattern.exec(text) ?? [];
  if (parts.length === 0) throw new InputError(`expected ${shape}`);
  return parts;
}

/** One processor of a command. There are sixteen with `--vl all`. */
export class Machine {
  readonly cpu: Cpu;
  /** The registers that the user has given values. */
  readonly given = new Set<string>();
  private initial = new Map<string, bigint>();
  private readonly saves: { address: bigint; length: number; path: string }[] = [];

  constructor(
    private readonly options: Options,
    vectorLength: number,
    private readonly state: State | undefined,
  ) {
    this.cpu = newCpu(options, vectorLength);
    for (const name of options.print ?? []) at('--print', () => findLanes(this.cpu, name));
  }

  /** Applies the state and the flags, which may name symbols. */
  prepare(symbols: Symbols): void {
    const { cpu, options, state } = this;
    if (state) at(options.state!, () => applyState(cpu, state, options.lengths?.length === 16));
    for (const name of state?.registers.keys() ?? []) this.given.add(name);
    const each = (flag: 'set' | 'map' | 'load' | 'save', apply: (text: string) => void): void =>
      options[flag]?.forEach((text) => at(`--${flag} ${quote(text)}`, () => apply(text)));

    each('set', (text) => this.set(split(text, /^([^=]+)=(.*)$/s, 'REGISTER=VALUES, such as z1.h=1,2,-3'), symbols));
    each('map', (text) =>
      this.mapMissing(
        ...(split(text, /^(.+):(.+)$/, 'ADDRESS:LENGTH').map((part) => valueOf(part, symbols)) as [bigint, bigint]),
      ),
    );
    each('load', (text) => {
      const [address, path] = split(text, /^(.+?)=(.+)$/, 'ADDRESS=FILE');
      const bytes = readFileSync(path);
      this.mapMissing(valueOf(address, symbols), BigInt(bytes.length));
      cpu.memory.write(valueOf(address, symbols), bytes);
    });
    each('save', (text) => {
      const [address, length, path] = split(text, /^([^:=]+):([^=]+)=(.+)$/, 'ADDRESS:LENGTH=FILE');
      this.mapMissing(valueOf(address, symbols), valueOf(length, symbols));
      this.saves.push({ address: valueOf(address, symbols), length: Number(valueOf(length, symbols)), path });
    });
  }

  /** Takes the registers as they are now for the ones that `changed` compares with. */
  start(symbols: Symbols): void {
    this.initial = new Map(
      [...REGISTER_NAMES, ...RARE_REGISTER_NAMES].map((name) => [name, findRegister(this.cpu, name)!.get()]),
    );
    if (this.options.profiles) this.cpu.startProfile({ symbols, lanes: this.options['profile-lanes'] });
  }

  /** Puts a register back, if it still holds what the command lent it. */
  takeBack(name: string, lent: bigint): void {
    const register = findRegister(this.cpu, name)!;
    if (register.get() === lent) register.set(0n);
    if (this.initial.get(name) === lent) this.initial.set(name, 0n);
  }

  /** The names of the registers that have changed, each in the lane width that it was last written with. */
  get changed(): string[] {
    const { cpu } = this;
    const names = [...this.initial].flatMap(([name, value]) =>
      name !== 'pc' && findRegister(cpu, name)!.get() !== value ? name : [],
    );
    return names.map((name) => {
      const width = /^[zp]\d/.test(name) && cpu.laneWidths[Number(name.slice(1)) + (name[0] === 'p' ? 32 : 0)];
      return width ? `${name}.${'bhsd'[Math.log2(width / 8)]}` : name;
    });
  }

  save(): void {
    for (const { address, length, path } of this.saves)
      at(path, () => writeFileSync(path, this.cpu.memory.read(address, length)));
  }

  /** Maps whatever pages of a range are not mapped yet. */
  mapMissing(address: bigint, length: bigint): void {
    const { memory } = this.cpu;
    const range = toRange(address, length);
    const [start, end] = [range.start & -BigInt(PAGE_SIZE), alignUp(range.end, BigInt(PAGE_SIZE))];
    for (const gap of gapsIn(start, end, memory.space.mappings.within(start, end))) memory.map(...gap, 'rw');
  }

  private set([name, list]: string[], symbols: Symbols): void {
    const view = findLanes(this.cpu, name);
    const values = list.split(',').map((value) => valueOf(value, symbols));
    // With every length, a shorter vector takes as many of the values as it has room for.
    const scales =
      this.options.lengths?.length === 16 &&
      /^\s*[zp]\d+\.\D/i.test(name) &&
      values.length <= (view.lanes * MAX_VECTOR_LENGTH) / this.cpu.vectorLength;
    setLanes(view, scales ? values.slice(0, view.lanes) : values);
    this.given.add(view.register.whole);
  }
}

export function machinesFor(options: Options, state: State | undefined): Machine[] {
  return (options.lengths ?? [state?.vectorLength ?? 128]).map(
    (vectorLength) => new Machine(options, vectorLength, state),
  );
}
