/** Loads and stores scalar registers, and passes the last few values that a block has stored straight to its loads. */
import { Slot } from '../../../runtime/layout.js';
import { FIRST_TEMPORARY } from '../../backends/wasm/template.js';
import { type Code, FIRST_FORWARDED, Op } from './code.js';

export const FORWARDED = FIRST_TEMPORARY - FIRST_FORWARDED;

const isWorthKeeping = (slot: number): boolean =>
  slot <= Slot.sp || slot === Slot.flagsLeft || slot === Slot.flagsRight;

export class Forwarder {
  /** For each local, the address whose value it has, or -1; and the opcode that has stored it. */
  private readonly addresses = new Int32Array(FORWARDED).fill(-1);
  private readonly stores = new Uint8Array(FORWARDED);
  private oldest = 0;

  constructor(
    private readonly code: Code,
    private readonly base: number,
  ) {}

  /** For where control may come from elsewhere, or other code may have written registers. */
  forget(): void {
    this.addresses.fill(-1);
  }

  load(op: number, address: number): void {
    const { code } = this;
    const index = this.indexOf(address);
    const isNarrow = op === Op.load32 || op === Op.load32Wide;
    if (index < 0 || !(isNarrow || (op === Op.load64 && this.stores[index] === Op.store64)))
      return void code.load(address, op);
    code.get(FIRST_FORWARDED + index);
    if (isNarrow) code.op(Op.wrap);
    if (op === Op.load32Wide) code.op(Op.extend);
  }

  /** Takes 0 and an i64 from the stack. */
  store(op: number, address: number): void {
    let index = this.indexOf(address & -8);
    if (index >= 0) this.addresses[index] = -1;
    if ((op === Op.store64 || op === Op.store32Wide) && address % 8 === 0 && isWorthKeeping(address - this.base)) {
      if (index < 0) index = this.oldest++ % FORWARDED;
      this.addresses[index] = address;
      this.stores[index] = op;
      this.code.tee(FIRST_FORWARDED + index);
    }
    this.code.access(op, address);
  }

  private indexOf(address: number): number {
    let index = FORWARDED - 1;
    while (index >= 0 && this.addresses[index] !== address) index--;
    return index;
  }
}
