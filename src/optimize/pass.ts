import type { DataAccess } from '../../runtime/address-space.js';
import type { Window } from '../../runtime/tlb.js';
import type { IrBlock, IrFunction } from '../ir/function.js';

/** What a back end's machine is like. */
export interface Host {
  readonly wordBits: 32 | 64;
  /** Whether it has 128-bit vectors. */
  readonly simd: boolean;
  /** Whether it has a fused multiply-add. */
  readonly fuses?: () => boolean;
  /** Whether it gives the high word of a product of 64-bit words. */
  readonly multipliesWide?: () => boolean;
  /** Roughly how many operations a block may unroll into, before its lanes go through loops instead. */
  readonly unrollBudget: number;
}

export interface PassContext {
  readonly host: Host;
  readonly vectorLength: number;
  /** The value of one of the fixed slots. A form's function serves every processor, so it reads them instead.
   * Of any other slot it gives the present value, which is only a hint. */
  readonly fixedValue: (slot: number) => bigint;
  /** The window that an instruction is expected to keep to, if there is one. */
  readonly windowOf?: (block: IrBlock, instruction: number, access: DataAccess) => Window | undefined;
}

export type Pass = (fn: IrFunction, context: PassContext) => IrFunction;

/** The code is more than one function can hold. The caller should try again with less. */
export class TooLarge extends Error {
  /** @param excess How many times too large it is, roughly. */
  constructor(readonly excess = 2) {
    super('the code is too large for one function');
  }
}
