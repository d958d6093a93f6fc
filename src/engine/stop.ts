export type StopReason =
  'end' | 'limit' | 'until' | 'requested' | 'svc' | 'breakpoint' | 'undefined' | 'trapped' | 'unsupported' | 'fault';

/** Why a run ended, with what explains it. */
export interface Cause {
  readonly reason: StopReason;
  /** The instruction, for a stop that one caused. */
  readonly word?: number;
  /** Of `svc`, `brk`, `hlt` or `udf`. */
  readonly immediate?: number;
  /** For `unsupported`: the part of the architecture that the word belongs to. */
  readonly group?: string;
  /** For `trapped`: the unit that is not enabled. */
  readonly unit?: 'simd' | 'sve';
  /** For `fault`: the first address that could not be accessed, how, and why not. */
  readonly address?: bigint;
  readonly access?: 'read' | 'write' | 'execute';
  readonly cause?: 'unmapped' | 'permission' | 'alignment';
}

export interface Stop extends Cause {
  readonly pc: bigint;
  /** How many instructions the run completed. */
  readonly instructions: number;
}
