export type FaultAccess = 'read' | 'write' | 'execute';
export type FaultCause = 'unmapped' | 'permission' | 'alignment';

/** An access that cannot be made: the first address at fault, how it was accessed, and why that failed. */
export interface Fault {
  readonly address: bigint;
  readonly access: FaultAccess;
  readonly cause: FaultCause;
}

/** Every detail that a stop may have. Any of them may be read from any stop. */
interface Details extends Partial<Fault> {
  /** The instruction, for a stop that one caused. */
  readonly word?: number;
  /** Of `svc`, `brk`, `hlt` or `udf`. */
  readonly immediate?: number;
  /** For `unsupported`: the part of the architecture that the word belongs to. */
  readonly group?: string;
  /** For `trapped`: the unit that is not enabled. */
  readonly unit?: 'simd' | 'sve';
}

/** The details that each reason is sure to have. */
interface Promised {
  end: never;
  limit: never;
  until: never;
  requested: never;
  timeout: never;
  svc: 'word' | 'immediate';
  breakpoint: 'word' | 'immediate';
  undefined: 'word';
  trapped: 'word' | 'unit';
  unsupported: 'word' | 'group';
  fault: keyof Fault;
}

export type StopReason = keyof Promised;

/** Why a run ended, with what explains it. */
export type Cause = {
  [Reason in StopReason]: { readonly reason: Reason } & Details & Required<Pick<Details, Promised[Reason]>>;
}[StopReason];

/** How a run ended. Testing its `reason` tells the compiler which details it has. */
export type Stop = Cause & {
  readonly pc: bigint;
  /** How many instructions the run completed. */
  readonly instructions: number;
};
