/**
 * Machine code for an abstract host: integer words, 128-bit vectors, memory and structured control flow. Lowering
 * produces it from the IR, and the JavaScript and WebAssembly back ends only spell it.
 */
import type { HostCall } from '../ir/function.js';
import type { Space } from '../ir/value.js';

export type Comparison = 'eq' | 'ne' | 'lt_s' | 'lt_u' | 'ge_s' | 'ge_u';

/** Shift counts are taken modulo the word size, and comparisons give 0 or 1. */
export type WordOp =
  | Comparison
  | 'add'
  | 'sub'
  | 'mul'
  | 'and'
  | 'or'
  | 'xor'
  | 'shl'
  | 'shr_u'
  | 'shr_s'
  | 'div_u'
  | 'clz'
  | 'popcnt'
  /** Only for 64-bit hosts. */
  | 'select'
  | 'rotl'
  | 'rotl32'
  | 'extend8_s'
  | 'extend16_s'
  | 'extend32_s'
  /** For a 32-bit host they take the low word of the product as a third argument. Any other must multiply wide. */
  | 'mulhi_s'
  | 'mulhi_u'
  /** Only for 32-bit hosts. */
  | 'divide64';

/** Named as in WebAssembly. */
export type VectorOp = `${'v128' | 'i8x16' | 'i16x8' | 'i32x4' | 'i64x2' | 'f32x4' | 'f64x2'}.${string}`;

/** Only for hosts without vectors. They take or give a floating-point number in place of a word. */
export type NumberOp = `f64.${
  | ('add' | 'sub' | 'mul' | 'div' | 'sqrt' | 'min' | 'max' | 'neg' | 'abs' | 'eq' | 'ne' | 'gt' | 'ge')
  | ('nearest' | 'ceil' | 'floor' | 'trunc' | 'fround' | 'toInt32')
  | ('fromBits' | 'fromSingleBits' | 'low' | 'high' | 'singleBits')}`;

export const ALL_ONES = (1n << 128n) - 1n;

export type Opcode = 'const' | 'variable' | 'load' | 'table' | WordOp | VectorOp | NumberOp;

/** A local that lives across basic blocks. */
export interface Variable {
  readonly name: string;
  readonly isVector: boolean;
}

/** Holds the buffer offset of the register file, in a WebAssembly function that serves every processor. */
export const STATE_BASE: Variable = { name: 'state', isVector: false };

export const PARAMETER: Variable = { name: 'input', isVector: false };
/** What the host has answered. */
export const ANSWER: Variable = { name: 'answer', isVector: false };
export const COUNTER: Variable = { name: 'segment', isVector: false };

/** What a load or a store touches. Its address is the displacement plus its base, if it has one. */
export interface Location {
  readonly space: Space;
  readonly size: number;
  readonly displacement: number;
  /** The bytes of the space that it may touch. */
  readonly from: number;
  readonly to: number;
}

export const slotAt = (from: number, size: number): Location => ({
  space: 'state',
  size,
  displacement: from,
  from,
  to: from + size,
});

export const overlap = (a: Location, b: Location): boolean => a.from < b.to && b.from < a.to && a.space === b.space;

export interface Load extends Location {
  readonly signed: boolean;
  /** It sees the stores whose times are less than this. At `Infinity`, it sees all that have been made. */
  readonly time: number;
  /** What it reads, if that is a vector which is only in memory to be indexed. It is the load's second argument. */
  readonly table?: Table;
  /** A vector load that repeats what it reads, where it would otherwise fill up with zeros. */
  readonly splats?: boolean;
  /** It gives a floating-point number, and not its bits. */
  readonly isNumber?: boolean;
}

/** A pure expression. One that is used more than once is given a temporary. */
export interface Term {
  readonly id: number;
  op: Opcode;
  readonly args: readonly Term[];
  readonly isVector: boolean;
  readonly origin: number;
  /** Of a constant. A word's is signed. */
  constant: bigint;
  /** A lane number, or the bytes of a shuffle. */
  immediates: readonly number[] | undefined;
  load: Load | undefined;
  variable: Variable | undefined;
  /** Whether it is known to be 0 or 1. */
  isCondition: boolean;
  /** The lane loop that it changes in. */
  loop: Variable | undefined;
  /** The head and the link of the lists in which `Graph` looks for equal terms. */
  lastUser: Term | undefined;
  sibling: Term | undefined;

  uses: number;
  isScheduled: boolean;
  temporary: number;
}

/**
 * Its arguments, in a place of their own in memory. Nothing else writes there, so a table is as pure as any term, and
 * its stores are made wherever it is first needed.
 */
export interface Table extends Term {
  readonly stores: readonly Store[];
}

export interface Store {
  readonly kind: 'store';
  readonly location: Location;
  readonly base: Term | undefined;
  readonly value: Term;
  readonly origin: number;
  /** Its number among the stores of the function, if it is an effect of the guest's. */
  time?: number;
}

export type Statement =
  /** Computes a term into its temporary. */
  | { readonly kind: 'let'; readonly term: Term }
  | { readonly kind: 'assign'; readonly variable: Variable; readonly value: Term }
  | Store
  | { readonly kind: 'if'; readonly condition: Term; readonly body: readonly Statement[] }
  /** A jump to a block's label leaves it. A jump to a loop's label repeats it, and its end leaves it. */
  | {
      readonly kind: 'block' | 'loop';
      readonly label: string;
      readonly body: readonly Statement[];
      /** Of a lane loop: the number of the segment. */
      readonly counter?: Variable;
    }
  | { readonly kind: 'jump'; readonly label: string }
  /** Runs the case that the index numbers, if there is one. */
  | { readonly kind: 'switch'; readonly index: Term; readonly cases: readonly (readonly Statement[] | undefined)[] }
  | { readonly kind: 'return'; readonly value: Term }
  /** Calls the engine, with a word and a budget. */
  | { readonly kind: 'call'; readonly callee: HostCall; readonly args: readonly Term[]; readonly result: Variable }
  /** Calls the generated function that has a given number. Only the dispatch loops do. */
  | { readonly kind: 'invoke'; readonly number: Term; readonly input: Term; readonly result: Variable }
  /** What follows comes from a given instruction. */
  | { readonly kind: 'origin'; readonly source: number; readonly instruction: number };

/** A place where a function gives up, and the slow path takes over. */
export interface Bailout {
  readonly source: number;
  /** How many instructions of the source are complete. The function has not counted them. */
  readonly position: number;
  /** The instruction whose guard failed. Absent if the budget ran out. */
  readonly origin?: number;
}

/** A function from one 32-bit integer to another. */
export interface MachineFunction {
  readonly parameter: Variable;
  readonly variables: readonly Variable[];
  readonly temporaries: { readonly words: number; readonly vectors: number };
  readonly body: readonly Statement[];
  readonly bailouts: readonly Bailout[];
  /** The number of operations in it. */
  readonly size: number;
  /** The same for each source. */
  readonly sizes: readonly number[];
  /** The instructions, as `source` and position, whose vectors are computed one lane at a time. */
  readonly laneByLane: ReadonlySet<string>;
}
