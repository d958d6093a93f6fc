/** Everything that is decoded or compiled holds for one vector length and one set of enabled units: a context. */
import { ADDRESS_LIMIT, type AddressRange, type Dependent } from '../../runtime/address-space.js';
import { Slot, TlbEntry } from '../../runtime/layout.js';
import { Forms, ROOT_BYTES } from './cold/forms.js';
import { type Functions, JavaScriptFunctions, WasmFunctions } from './cold/functions.js';
import { Host } from './cold/host.js';
import { FIRST_BUCKETS, Sites } from './cold/sites.js';
import { KEY_SHIFT, Pages } from './cold/tables.js';
import { Workspace } from './cold/workspace.js';
import type { Core } from './core.js';
import type { Observer } from './observer.js';
import { ProgramBlocks } from './programs/program-blocks.js';
import type { Setting } from './regions/blocks.js';
import { UnsteadyRanges } from './regions/windows.js';
import { TraceBlocks } from './traces/trace-blocks.js';

export interface Context extends Setting {
  readonly programs: ProgramBlocks;
  readonly traces: TraceBlocks;
}

export class Contexts implements Dependent {
  readonly host: Host;
  private readonly all = new Map<number, Context>();
  private readonly workspace: Workspace;
  private readonly unsteady = new UnsteadyRanges();
  private functions: Functions | undefined;
  private active: Context | undefined;
  private units = 0;

  constructor(private readonly core: Core) {
    this.host = new Host(core);
    this.workspace = new Workspace(core.registers);
    core.space.addDependent(this);
  }

  /** Only a runner may ask, between calls of generated code, since this may drop all that has been compiled. */
  get current(): Context {
    const { slots, space } = this.core;
    if (slots[Slot.tlbSpread >> 2] !== space.spread * TlbEntry.size) {
      slots[Slot.tlbSpread >> 2] = space.spread * TlbEntry.size;
      this.core.cache.clear();
    }
    if (this.workspace.isExhausted || this.active?.traces.isFull) this.clear();
    return this.active ?? this.activate();
  }

  /** The bits of `Unit` that trap. */
  get disabledUnits(): number {
    return this.units;
  }

  set disabledUnits(units: number) {
    if (units !== this.units) this.deactivate();
    this.units = units;
  }

  setVectorLength(bits: number): void {
    if (bits !== this.core.registers.vectorLength) this.deactivate();
    this.core.registers.vectorLength = bits;
  }

  /** Code with an observer's counters and code without are never mixed, so this drops all of it. */
  setObserver(observer: Observer | undefined): void {
    this.clear();
    this.core.observer = observer;
  }

  /** For when a hook on code has been added or removed. */
  hooksChanged({ start, end }: AddressRange, wasFirstOrLast: boolean): void {
    // The block before the range may fall into it.
    const range = { start: start < 4n ? 0n : start - 4n, end: end > ADDRESS_LIMIT ? ADDRESS_LIMIT : end };
    for (const { programs, traces } of this.all.values()) {
      if (range.start < range.end) programs.refetch(range);
      if (wasFirstOrLast) traces.refetch();
    }
    this.core.isDisturbed = true;
  }

  dropCode(range: AddressRange): void {
    for (const { programs } of this.all.values()) programs.dropCode(range);
  }

  dropPages(range: AddressRange): void {
    for (const { programs } of this.all.values()) programs.refetch(range);
  }

  dropWindows(range: AddressRange): void {
    for (const { programs, traces } of this.all.values())
      for (const { tiering } of [programs, traces]) tiering.dropRelyingOn(range);
  }

  holdsCodeIn(range: AddressRange): boolean {
    return [...this.all.values()].some(({ programs }) => programs.holdsCodeIn(range));
  }

  clear(): void {
    this.core.cache.clear();
    this.all.clear();
    this.functions?.releaseAll();
    this.workspace.clear();
    this.deactivate();
  }

  private deactivate(): void {
    this.active = undefined;
    this.core.isDisturbed = true;
  }

  private activate(): Context {
    const key = this.core.registers.vectorLength + this.units;
    const context = this.all.get(key) ?? this.create();
    this.all.set(key, context);
    context.forms.activate();
    this.host.forms = context.forms;
    return (this.active = context);
  }

  private create(): Context {
    const { core, workspace, unsteady, host } = this;
    const { registers, settings, observer } = core;
    const sitesBytes = Pages.bytes + FIRST_BUCKETS * 4;
    const root = workspace.take(ROOT_BYTES + 2 * sitesBytes);
    if (root === undefined) return (this.clear(), this.create());
    const functions = (this.functions ??= new (core.engine === 'wasm' ? WasmFunctions : JavaScriptFunctions)(
      registers,
      host,
    ));
    const frontend = { vectorLength: registers.vectorLength, trackLaneWidths: settings.trackLaneWidths };
    const forms = new Forms(
      core,
      functions,
      workspace,
      root,
      { ...frontend, instrument: observer?.instrumentForm },
      this.units,
    );
    const setting = { core, forms, functions, frontend, unsteady };
    const sites = (index: number, shift: number): Sites => {
      const pages = root + ROOT_BYTES + index * sitesBytes;
      return new Sites(registers, workspace, pages + Pages.bytes, pages, shift);
    };
    return {
      ...setting,
      programs: new ProgramBlocks(setting, sites(0, KEY_SHIFT.program)),
      traces: new TraceBlocks(setting, sites(1, KEY_SHIFT.trace)),
    };
  }
}
