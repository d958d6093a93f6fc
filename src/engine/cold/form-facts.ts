/** What the engine needs to know of a form in order to run it, and how that is kept for the prebuilt ones. */
import type { DataAccess } from '../../../runtime/address-space.js';
import { Slot, X } from '../../../runtime/layout.js';
import { readsSlot, rootsOfStep, valuesUnder, writesSlot } from '../../ir/function.js';
import type { Instruction } from '../../isa/definition.js';
import type { Unit } from '../../isa/features.js';
import type { FormMeaning } from '../frontend.js';

export interface FormFacts {
  /** It serves the words that have these bits, if their operands are allowed. */
  readonly mask: number;
  readonly bits: number;
  readonly unit: Unit;
  /** Whether some operands are not allowed. */
  readonly isChoosy: boolean;
  readonly branches: boolean;
  /** Whether it is a call, which is likely to come back to the next word. */
  readonly links: boolean;
  readonly usesPc: boolean;
  readonly armsMonitor: boolean;
  readonly access: DataAccess | undefined;
  readonly accessedBytes: number;
}

export interface PrebuiltForm extends FormFacts {
  /** Which of the prebuilt functions is its, and which of the definitions. */
  readonly index: number;
  readonly definition: number;
}

/** So many prebuilt functions make one WebAssembly module, which is compiled when the first of them is needed. */
export const FORMS_PER_MODULE = 128;

/** The functions of the module of the dispatch loops, in order. The host's calls follow them. */
export const LOOP_MODULE = ['decline', 'settleFlags', 'program', 'trace', 'nested', 'form'] as const;

export const INTS_PER_FORM = 4;

/** The lists of facts for so many values of a word's top bits are read from the package together. */
export const LISTS_PER_GROUP = 16;

const LINK_REGISTER = X + 30 * 8;
const FLAGS = ['isChoosy', 'branches', 'links', 'usesPc', 'armsMonitor'] as const;
const ACCESSES = [undefined, 'read', 'write'] as const;

/** The size of a form's access to memory, if it makes just one, to one run of bytes. Otherwise 0. */
export function accessedBytes({ step, access }: FormMeaning): number {
  if (access?.args[0].lanes !== 1) return 0;
  const accesses = valuesUnder(rootsOfStep(step)).filter(({ op }) => op === 'locate' || op === 'probe');
  return accesses.length === 1 ? access.detail.granule * access.detail.count : 0;
}

export function factsOf({ mask, form, accepts }: Instruction, word: number, meaning: FormMeaning): FormFacts {
  const { step, pinned, access } = meaning;
  const writes = (slot: number): boolean => step.writes.some((write) => writesSlot(write, slot));
  const branches = form.branches ?? false;
  return {
    mask: mask | pinned,
    bits: word & (mask | pinned),
    unit: form.unit,
    isChoosy: accepts !== undefined,
    branches,
    links: branches && writes(LINK_REGISTER),
    usesPc: branches || valuesUnder(rootsOfStep(step)).some((value) => readsSlot(value, Slot.pc)),
    armsMonitor: writes(Slot.monitorAddress),
    access: access?.detail.access,
    accessedBytes: accessedBytes(meaning),
  };
}

export function packForm(form: PrebuiltForm): number[] {
  const flags = FLAGS.reduce((bits, name, bit) => bits | (Number(form[name]) << bit), 0);
  const kind = form.unit | (ACCESSES.indexOf(form.access) << 2) | (flags << 4);
  return [form.mask, form.bits, form.index | (form.accessedBytes << 16), form.definition | (kind << 16)];
}

export function unpackForm(ints: Int32Array, at: number): PrebuiltForm {
  const kind = ints[at + 3] >> 16;
  const has = (name: (typeof FLAGS)[number]): boolean => ((kind >> (4 + FLAGS.indexOf(name))) & 1) === 1;
  return {
    mask: ints[at],
    bits: ints[at + 1],
    unit: (kind & 3) as Unit,
    isChoosy: has('isChoosy'),
    branches: has('branches'),
    links: has('links'),
    usesPc: has('usesPc'),
    armsMonitor: has('armsMonitor'),
    access: ACCESSES[(kind >> 2) & 3],
    accessedBytes: ints[at + 2] >> 16,
    index: ints[at + 2] & 0xffff,
    definition: ints[at + 3] & 0xffff,
  };
}
