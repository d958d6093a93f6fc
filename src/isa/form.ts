import { type Feature, Unit } from './features.js';
import type { Piece } from './syntax/syntax.js';

/** What needs the engine, and so is never part of generated code. */
export type Event = 'svc' | 'breakpoint' | 'undefined' | 'clock';

/** How a form is written. */
export interface Spelling {
  readonly operands: readonly Piece[];
  /** For an instruction, which operand values are allowed. For an alias, when the disassembler prefers it. */
  readonly when?: (word: number) => boolean;
}

/** One form of an instruction: what its words have in common once every selector has a value. */
export interface Form extends Spelling {
  /** Gives the meaning, by reading and writing operands. */
  readonly run: () => void;
  readonly unit: Unit;
  readonly features: readonly Feature[];
  /** Whether it can move the program counter elsewhere than to the next word. */
  readonly branches?: boolean;
  readonly event?: Event;
  /** The immediate that goes with the event. */
  readonly immediate?: (word: number) => number;
  /** The form is undefined at shorter vector lengths. */
  readonly minimumLength?: number;
  /** Overrides the usual rule, that a destructive or merging SVE instruction may follow MOVPRFX. */
  readonly prefixable?: boolean;
}

type Extras = Partial<Omit<Form, 'operands' | 'run' | 'unit'>>;
export type FormBuilder = (operands: readonly Piece[], run: () => void, extras?: Extras) => Form;

function builder(unit: Unit, ...features: Feature[]): FormBuilder {
  return (operands, run, extras) => ({
    operands,
    run,
    unit,
    ...extras,
    features: [...features, ...(extras?.features ?? [])],
  });
}

export const base = builder(Unit.none);
export const simd = builder(Unit.simd);
export const sve = builder(Unit.sve, 'sve');
export const sve2 = builder(Unit.sve, 'sve', 'sve2');

/** A builder for forms that also need another feature. */
export function needing(feature: Feature, build: FormBuilder): FormBuilder {
  return (operands, run, extras) =>
    build(operands, run, { ...extras, features: [feature, ...(extras?.features ?? [])] });
}

/** What a definition returns for selector values that are reserved. */
export const RESERVED = undefined;
