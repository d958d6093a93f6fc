/** Finds the form of a word, and gives each form the means to run: a function if it has one, and the evaluator. */
import { hex } from '../../../runtime/bits.js';
import { MIN_VECTOR_LENGTH } from '../../../runtime/layout.js';
import { interpret, type Interpretation } from '../../backends/interpreter/interpreter.js';
import { formBody } from '../../backends/wasm/form.js';
import { instantiate } from '../../backends/wasm/module.js';
import { decode } from '../../isa/decode.js';
import { definitions, type Instruction } from '../../isa/definition.js';
import { Unit } from '../../isa/features.js';
import type { Event, Form } from '../../isa/form.js';
import { bitsReadBy } from '../../isa/pattern.js';
import { unsupportedGroup } from '../../isa/unsupported.js';
import { alwaysDeclines } from '../compiler.js';
import type { Core } from '../core.js';
import { formFunction, type FormMeaning, formMeaning, type Frontend } from '../frontend.js';
import { LIMITS } from '../limits.js';
import type { Cause } from '../stop.js';
import { factsOf, type FormFacts } from './form-facts.js';
import { type FormFunction, type Functions, prebuiltFormsOf } from './functions.js';
import { Control, Decoding } from './tables.js';
import { needsOwnTemplate, templateFunction } from './templates.js';
import type { Workspace } from './workspace.js';

export const ROOT_BYTES = 4 << (32 - Decoding.rootShift);
const TABLE_BITS = 6;

/** A form that can run. */
export class RunnableForm {
  function: FormFunction | undefined;
  interpretation: Interpretation | undefined;
  /** How often the evaluator has run it. */
  heat = 0;
  /** Set once it is known that no function could ever run it. */
  isOnlyEvaluated = false;

  constructor(
    readonly facts: FormFacts,
    /** The number by which the dispatch loops call it. */
    readonly number: number,
    /** If it needs the engine. */
    readonly event: { readonly kind: Event; readonly immediate: Form['immediate'] } | undefined,
    public meaning: FormMeaning | undefined,
  ) {}
}

/** The forms of one vector length, with some units enabled. */
export class Forms {
  private readonly byNumber: (RunnableForm | undefined)[] = [];
  private readonly byIndex = new Map<number, RunnableForm>();
  /** For each instruction, the bits that tell its variants apart, and the variants by those bits. */
  private readonly byInstruction = new Map<Instruction, { mask: number; forms: Map<number, RunnableForm> }>();
  private readonly ints: Int32Array;
  private readonly hasEveryFeature: boolean;
  private readonly threshold: number;
  private count = 0;

  constructor(
    private readonly core: Core,
    private readonly functions: Functions,
    private readonly workspace: Workspace,
    /** The offset of the first table for decoding. */
    private readonly root: number,
    private readonly frontend: Frontend,
    private readonly disabledUnits: number,
  ) {
    const { features, backend, compileThreshold = Infinity, stitchThreshold } = core.settings;
    this.ints = core.space.arena.ints;
    this.hasEveryFeature = Object.values(features).every(Boolean);
    this.threshold = backend
      ? Math.min(LIMITS.formThreshold, Math.min(compileThreshold * 8, stitchThreshold * 16))
      : Infinity;
  }

  activate(): void {
    this.core.registers.setLow(Control.decoding, this.root);
  }

  /** The form of a word, or why it cannot run. */
  of(word: number): RunnableForm | Cause {
    const { ints } = this;
    let entry = ints[(this.root >> 2) + (word >>> Decoding.rootShift)];
    while (entry & Decoding.isTable) entry = ints[((entry & -256) >> 2) + ((word >>> entry) & Decoding.tableMask)];
    return this.byNumber[entry >> Decoding.numberShift] ?? this.findPrebuilt(word >>> 0) ?? this.find(word >>> 0);
  }

  /** The evaluator's version of a form. Each use brings the form nearer to getting a function. */
  interpretationOf(form: RunnableForm, word: number): Interpretation {
    if (form.heat++ === this.threshold && !form.function && !form.event) this.compile(form, word);
    const { registers, guest } = this.core;
    return (form.interpretation ??= interpret(this.meaningOf(form, word).step, registers, guest));
  }

  private meaningOf(form: RunnableForm, word: number): FormMeaning {
    return (form.meaning ??= formMeaning(decode(word)!.form, word, this.frontend));
  }

  private findPrebuilt(word: number): RunnableForm | undefined {
    const { settings } = this.core;
    const { vectorLength, trackLaneWidths, instrument } = this.frontend;
    if (!settings.prebuilt) return undefined;
    for (const facts of prebuiltFormsOf(word)) {
      const suitsVectors = vectorLength === MIN_VECTOR_LENGTH && !trackLaneWidths && !instrument;
      if (facts.unit !== Unit.none && (!suitsVectors || (facts.unit & this.disabledUnits) !== 0)) return undefined;
      // Matching a definition costs much more than the rest of this, until the host has optimised it.
      const isPlain = !facts.isChoosy && this.hasEveryFeature;
      const instruction = isPlain ? undefined : definitions[facts.definition].match(word);
      if (!isPlain && !instruction?.form.features.every((feature) => settings.features[feature])) continue;
      let form = this.byIndex.get(facts.index);
      if (!form) {
        this.byIndex.set(facts.index, (form = this.add(facts, undefined, undefined)));
        this.setFunction(form, this.functions.prebuilt(facts.index));
      }
      return this.remember(word, form, instruction);
    }
    return undefined;
  }

  private find(word: number): RunnableForm | Cause {
    const { features } = this.core.settings;
    const instruction = decode(word);
    if (!instruction) {
      const group = unsupportedGroup(word);
      if (!group || (group.feature && !(features.sve && features[group.feature]))) return { reason: 'undefined', word };
      return this.trap(word, group.unit) ?? { reason: 'unsupported', word, group: group.name };
    }
    const { unit, event, immediate, features: needed, minimumLength = 0 } = instruction.form;
    if (!needed.every((feature) => features[feature])) return { reason: 'undefined', word };
    // The length is checked after the unit, so such a word traps first.
    const refusal = this.trap(word, unit);
    if (refusal || this.frontend.vectorLength < minimumLength) return refusal ?? { reason: 'undefined', word };

    let variants = this.byInstruction.get(instruction);
    let form = variants?.forms.get(word & variants.mask);
    if (!form) {
      const meaning = formMeaning(instruction.form, word, this.frontend);
      form = this.add(factsOf(instruction, word, meaning), event && { kind: event, immediate }, meaning);
      const { mask, bits } = form.facts;
      if (variants?.mask !== mask) this.byInstruction.set(instruction, (variants = { mask, forms: new Map() }));
      variants.forms.set(bits, form);
    }
    return this.remember(word, form, instruction);
  }

  private trap(word: number, unit: Unit): Cause | undefined {
    const trapping = unit & this.disabledUnits;
    return trapping ? { reason: 'trapped', word, unit: trapping === Unit.simd ? 'simd' : 'sve' } : undefined;
  }

  private add(facts: FormFacts, event: RunnableForm['event'], meaning: FormMeaning | undefined): RunnableForm {
    const form = new RunnableForm(facts, this.functions.reserve(), event, meaning);
    this.functions.set(form.number, undefined);
    if (++this.count > LIMITS.forms) this.workspace.isExhausted = true;
    return (this.byNumber[form.number] = form);
  }

  private setFunction(form: RunnableForm, made: FormFunction | undefined): void {
    form.function = made;
    this.functions.set(form.number, made?.run);
  }

  /** Enters a form in the tables for decoding, for all the words that are alike in every bit that chose it. */
  private remember(word: number, form: RunnableForm, instruction: Instruction | undefined): RunnableForm {
    const { ints } = this;
    const { mask, branches, access } = form.facts;
    const choosing = mask | bitsReadBy(() => instruction?.accepts?.(word));
    let table = this.root;
    let shift: number = Decoding.rootShift;
    let indices = -1 >>> shift;
    for (let rest = choosing & ~(indices << shift); rest !== 0; rest &= ~(indices << shift)) {
      const at = (table >> 2) + ((word >>> shift) & indices);
      if ((ints[at] & Decoding.isTable) === 0) {
        const added = this.workspace.need(4 << TABLE_BITS);
        if (added === undefined) return form;
        ints[at] = added | Decoding.isTable | Math.max(32 - Math.clz32(rest) - TABLE_BITS, 0);
      }
      table = ints[at] & -256;
      shift = ints[at] & Decoding.shiftMask;
      indices = Decoding.tableMask;
    }
    const entry =
      (form.number << Decoding.numberShift) | (branches ? Decoding.branches : 0) | (access ? Decoding.accesses : 0);
    const free = (~choosing >>> shift) & indices;
    const first = (table >> 2) + ((word >>> shift) & indices & ~free);
    for (let others = free; ; others = (others - 1) & free) {
      ints[first + others] = entry;
      if (others === 0) return form;
    }
  }

  private compile(form: RunnableForm, word: number): void {
    const { compiler, cache, settings } = this.core;
    const { linkage } = this.functions;
    const { vectorLength } = this.frontend;
    const name = `a64_${decode(word)!.mnemonic.replace('.', '_')}_${hex(form.facts.bits >>> 0, 8).slice(2)}`;
    const job = {
      name,
      vectorLength,
      build: () => formFunction(this.meaningOf(form, word), vectorLength),
      sources: [],
    };
    const made = compiler.attempt(name, (): (FormFunction & { bytes: number }) | undefined => {
      const code = compiler.machineCode(job.build(), job);
      form.isOnlyEvaluated = alwaysDeclines(code);
      if (form.isOnlyEvaluated) return undefined;
      if (settings.backend!.name === 'js')
        return settings.backend!.emit(code, linkage, { name, verify: settings.verify, isDivisible: false });
      const meaning = this.meaningOf(form, word);
      const stitched = needsOwnTemplate(meaning) ? compiler.machineCode(templateFunction(meaning), job) : code;
      const { body, template } = formBody(code, stitched);
      return { ...instantiate({ names: [name], bodies: [body] }, linkage), template };
    });
    if (!made) return;
    const discard = (): void => {
      this.setFunction(form, undefined);
      form.heat = 0;
    };
    cache.add({ bytes: made.bytes + LIMITS.bytesPerFunction, used: true, discard });
    this.setFunction(form, made);
  }
}
