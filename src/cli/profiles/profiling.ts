/** The profile of one run of a command, from its start to its outputs. Most runs ask for none, and never load this. */
import type { Cpu } from '../../cpu/cpu.js';
import type { Module } from '../../formats/elf/module.js';
import type { Linux } from '../../linux/index.js';
import { formatProfile } from '../../profile/format.js';
import { type SweptProfile, withLengths } from '../../profile/lengths.js';
import type { Profile } from '../../profile/profile.js';
import { note, placeOf } from '../errors.js';
import { profileFormatOf } from '../options.js';
import { writeWhole } from '../output-files.js';
import type { Symbols } from '../values.js';
import { mappedModules } from './mapped-modules.js';
import { type Locate, locatorOf, type Warn, withSources } from './sources.js';
import { demangled, symbolsOf } from './symbols.js';
import { profileTables } from './tables.js';

const MAX_WARNINGS_PER_FILE = 3;

/** What is known of the code that will run. */
export interface GuestCode {
  /** More may be added during the run. */
  readonly symbols: Symbols;
  /** The ELF files that the command has loaded, or else a process that loads its own. */
  readonly modules?: readonly Module[];
  readonly process?: { readonly linux: Linux; readonly hostPathOf: (path: string) => string };
  /** For a program that was read as text. `text` is there if it is in no file. */
  readonly source?: { readonly path: string; readonly text?: string; lineAt(address: bigint): number | undefined };
}

/** Shared by the sixteen runs of `--vl all`, which have the same things to say. */
const warnings = new Map<string, Set<string>>();

const warn: Warn = (path, message) => {
  const said = warnings.get(path) ?? new Set();
  if (said.has(message) || said.size >= MAX_WARNINGS_PER_FILE) return;
  warnings.set(path, said.add(message));
  note(`${placeOf(path)}: warning: ${message}`);
};

export class Profiling {
  private readonly symbols = new Map<string, bigint>();
  private readonly modules: readonly Module[];
  private counted: Profile | undefined;

  constructor(
    private readonly cpu: Cpu,
    private readonly code: GuestCode,
    lanes: boolean,
  ) {
    const { process, modules = [] } = code;
    this.modules = process ? mappedModules(process.linux, process.hostPathOf, warn) : modules;
    // Libraries that have yet to come would seem to be one function, with no tail calls in it.
    if (!process || this.modules.length === 1) this.findSymbols();
    cpu.startProfile({ symbols: this.symbols, lanes });
  }

  /** Ends the counting. It may be called again. */
  stop(): Profile {
    if (this.counted) return this.counted;
    this.findSymbols();
    return (this.counted = demangled(this.cpu.stopProfile()));
  }

  /** `all` are the runs of `--vl all`, of which this is the first. `title` names what was run. */
  finish(title: string, all: readonly Profiling[] = []): ProfileOutputs {
    const { source } = this.code;
    const inSource: Locate = (address) => {
      const line = source!.lineAt(address);
      return line ? { path: source!.path, line } : undefined;
    };
    const texts = new Map(source?.text === undefined ? [] : [[source.path, source.text]]);
    const profile = withSources(this.stop(), source ? inSource : locatorOf(this.modules, warn), texts, warn);
    const others = all.map((each) => each.stop());
    return new ProfileOutputs(others.length > 1 ? withLengths(profile, others) : profile, title);
  }

  private findSymbols(): void {
    const { symbols, modules, code } = this;
    symbols.clear();
    for (const [name, address] of symbolsOf(modules, code.symbols, ({ name }, message) => warn(name, message)))
      symbols.set(name, address);
  }
}

export class ProfileOutputs {
  constructor(
    private readonly profile: SweptProfile,
    private readonly title: string,
  ) {}

  get table(): string {
    return profileTables(this.profile);
  }

  write(path: string): void {
    writeWhole(path, formatProfile(this.profile, profileFormatOf(path)!, this.title));
  }
}
