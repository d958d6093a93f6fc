/** What a profile holds. What format 2 has added is optional, since a profile that is read from format 1 lacks it. */
import type { CacheStats } from '../engine/code-cache.js';
import type { PassEffect } from '../engine/compiler.js';
import type { EngineName } from '../engine/settings.js';

export interface ProfileOptions {
  /** Also counts, for each instruction, how often it saturates and how many lanes are active, and what exceptions it raises. */
  lanes?: boolean;
  /** Names for addresses, as `loadElf` returns them. */
  symbols?: ReadonlyMap<string, bigint>;
}

/** What one instruction's lanes did, over all its executions. */
export interface LaneProfile {
  /** The instruction's position in its block. */
  readonly index: number;
  readonly assembly: string;
  /** How many lanes it has. */
  readonly lanes: number;
  /** How often it ran. That is more often than its block, if the block was sometimes left half way. */
  readonly executions?: number;
  /** The lanes that its predicate left active, summed over its executions. */
  readonly activeLanes: number;
  /** The executions in which some lane saturated, and the lanes that did, summed. */
  readonly saturations: number;
  readonly saturatedLanes: number;
  /** The numbers of the lanes that ever saturated. */
  readonly clipped: readonly number[];
}

/** The floating-point exceptions that one instruction has raised. */
export interface ExceptionProfile {
  readonly index: number;
  readonly assembly: string;
  /** The executions in which some lane was an invalid operation, which makes a NaN; overflowed; or underflowed. */
  readonly invalid: number;
  readonly overflows: number;
  readonly underflows: number;
  /** Which instruction of the profile, counting from 1, was the first of those executions. */
  readonly first: number;
}

/** A line of one of the profile's `files`, counting from 1. */
export interface SourceLine {
  readonly file: number;
  readonly line: number;
}

export interface SourceFile {
  readonly path: string;
  readonly text?: string;
}

export interface BlockProfile {
  readonly address: bigint;
  /** The nearest symbol at or below the address, with `+0x…` unless it is exact. */
  readonly symbol: string | undefined;
  /** In instructions. A block that a stop cut short is listed apart, with the length that it reached. */
  readonly length: number;
  readonly executions: number;
  /** `length × executions`. */
  readonly instructions: number;
  /** The engine that ran most of it, and whether that was in code of its own, not through shared functions. */
  readonly engine: EngineName;
  readonly compiled: boolean;
  /** In milliseconds, and as a fraction of the time that all blocks took. */
  readonly time: number;
  readonly share: number;
  /** The part of `time` in which it had no code of its own. */
  readonly warmUpTime?: number;
  /** Its share of the milliseconds that went into its function, and of the function's bytes. */
  readonly translationTime: number;
  readonly codeSize: number;
  /** Why some or all of it ran on a slow path. */
  readonly slowPaths: readonly string[];
  readonly assembly: readonly string[];
  /** For each instruction, where it comes from, if that is known. */
  readonly lines?: readonly (SourceLine | null)[];
  /** Its function, as an index into the profile's `code`. */
  readonly code: number | undefined;
  /** With the `lanes` option: the instructions that can saturate or are predicated. */
  readonly lanes: readonly LaneProfile[];
  /** With the same option: those that have raised exceptions, in the order in which they first did. */
  readonly exceptions?: readonly ExceptionProfile[];
}

/** A generated function, which several blocks may share. */
export interface CodeProfile {
  readonly name: string;
  readonly passes: readonly PassEffect[];
  readonly ir: string;
  readonly source: string;
}

/** Sums over the executions of instructions that can saturate or are predicated. */
export interface LaneTotals {
  readonly lanes: number;
  readonly activeLanes: number;
  readonly saturatedLanes: number;
}

/** The blocks from one symbol, or one entry in the call tree, up to the next. */
export interface FunctionProfile {
  readonly name: string;
  readonly address: bigint;
  /** Its own, without those of what it called. */
  readonly instructions: number;
  readonly time: number;
  readonly share: number;
  /** From the call tree, if it is in that. A recursive call's instructions count once. */
  readonly inclusive?: number;
  readonly calls?: number;
  /** With the `lanes` option. */
  readonly lanes?: LaneTotals;
}

/** A function, as reached by one chain of calls. */
export interface CallNode {
  /** A symbol, with `+0x…` unless it is exact; or else the address. */
  readonly name: string;
  /** Where it was entered. */
  readonly address: bigint;
  /** The index of its caller's node. Absent where a run or a thread started. */
  readonly parent: number | undefined;
  /** How often it was entered. */
  readonly calls: number;
  /** The instructions that it completed itself, and those with all that it called. */
  readonly instructions: number;
  readonly inclusive: number;
}

export interface CallTree {
  /** Depth first, so a node's descendants follow it at once. Of siblings, the one with most `inclusive` comes first. */
  readonly nodes: readonly CallNode[];
  /** Whether the tree has reached a limit, so that some calls count as their callers' own instructions. */
  readonly isTruncated: boolean;
}

export interface MixEntry {
  readonly mnemonic: string;
  readonly unit: 'base' | 'advsimd' | 'sve';
  readonly count: number;
}

export interface Profile {
  readonly engine: EngineName;
  readonly vectorLength: number;
  readonly instructions: number;
  /** In milliseconds. */
  readonly time: number;
  readonly translationTime: number;
  /** The part of `time` that went into blocks while they had no code of their own. */
  readonly warmUpTime?: number;
  /** Each list has the one with most instructions first. */
  readonly blocks: readonly BlockProfile[];
  readonly functions: readonly FunctionProfile[];
  readonly mix: readonly MixEntry[];
  /** The functions of the hottest blocks. */
  readonly code: readonly CodeProfile[];
  readonly cache: CacheStats;
  readonly callTree?: CallTree;
  /** What the `lines` of blocks refer to. */
  readonly files?: readonly SourceFile[];
}
