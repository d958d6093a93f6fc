/** How the engine tells an observer, such as a profiler, what runs. Under one, code is either cold or optimised. */
import type { Compiled, Job } from './compiler.js';
import type { Instrument } from './frontend.js';

/** A basic block. One of a trace that does not end in a branch has no address of its own, only where it first ran. */
export interface ObservedBlock {
  readonly address: bigint;
  readonly words: Uint32Array;
  readonly isAnywhere: boolean;
}

/** Why a block cannot be compiled. */
export type Obstacle = 'needs the engine' | 'watched by a hook' | 'the compiler failed';

export type Manner = 'cold' | 'compiled' | Obstacle;

/** An observer has no room for the counters of more code. That code runs cold, until older code has been dropped. */
export class NoRoom extends Error {}

/** Follows one compiled function. A source is an index into its blocks. */
export interface CodeObserver {
  readonly instrument: Instrument;
  /** The time since the observer last heard of any has gone into it. */
  ran(): void;
  /** Whether it should be compiled again, because it counts by a guess that has proved wrong. */
  readonly isOutdated: boolean;
  /** It has returned after so many instructions of a source, and the registers are still as it left them. */
  cutShort(source: number, position: number): void;
  /** A guard has failed, after so many instructions of a block. */
  bailedOut(block: ObservedBlock, position: number): void;
  /** It will not run again. It may have been only for the instructions of its block from `offset` on. */
  dropped(blocks: readonly ObservedBlock[], job: Job, code: Compiled, offset?: number): void;
  /** It has never run, and never will. */
  abandon(): void;
}

export interface Observer {
  /** If there is one, forms are instrumented by it, and `afterInstruction` follows each cold instruction. */
  readonly instrumentForm: Instrument | undefined;
  afterInstruction(block: ObservedBlock, index: number): void;
  /** The most instructions that compiled code should run before `ranCompiled`. */
  readonly slice: number;
  /** Code is about to run, perhaps not from where the last left off. Returns what stands for its thread. */
  arrive(): object;
  /** So many instructions of a block have run, over and over if it has fewer, in code that does not count for itself. */
  ran(block: ObservedBlock, completed: number, evaluated: number, how: Manner, thread?: object): void;
  /** Regions have run, and their budget has gone from one number down to another. */
  ranCompiled(budget: number, left: number): void;
  /** A function of so many blocks is about to be compiled. */
  follow(blocks: number): CodeObserver;
  /** A run is starting. */
  resume(): void;
}
