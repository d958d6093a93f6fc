/** The one slow path: every access that faults, reaches a device, is watched or changes code is made here. */
import type { AddressSpace, DataAccess, Refusal } from '../../../runtime/address-space.js';
import type { LocateDetail } from '../../ir/value.js';

export interface Fault {
  readonly address: bigint;
  readonly access: DataAccess | 'execute';
  readonly cause: Refusal['cause'] | 'alignment';
}

/** Sees each access once it has been made. */
export type AccessObserver = (access: DataAccess, address: bigint, size: number, value: bigint) => void;

/** The lanes of one instruction's access. A gather has an address for each; otherwise they follow the first. */
export interface Transfer {
  readonly addresses: readonly bigint[];
  /** Whether each lane is accessed. Absent if all are. */
  readonly mask: ArrayLike<number | bigint> | undefined;
  readonly detail: LocateDetail;
}

const count = ({ addresses, detail }: Transfer): number => addresses.length * detail.count;

function addressAt({ addresses, detail }: Transfer, index: number): bigint {
  return detail.count === 1 ? addresses[index] : BigInt.asUintN(64, addresses[0] + BigInt(index * detail.granule));
}

export class GuestAccess {
  observer: AccessObserver | undefined;
  /** Where the last instruction accessed memory. */
  lastAddress: bigint | undefined;

  constructor(private readonly space: AddressSpace) {}

  /** Finds what would go wrong, before anything is done. */
  check(transfer: Transfer): Fault | undefined {
    const { space } = this;
    const { addresses, mask, detail } = transfer;
    const { access, granule, alignment } = detail;
    if (alignment > 1 && addresses[0] % BigInt(alignment) !== 0n)
      return { address: addresses[0], access, cause: 'alignment' };
    const isClear = addresses.length === 1 && !space.refusal(addresses[0], granule * detail.count, access);
    for (let index = 0; !isClear && index < count(transfer); index++) {
      const refusal = !mask || mask[index] ? space.refusal(addressAt(transfer, index), granule, access) : undefined;
      if (refusal) return { ...refusal, access };
    }
    for (const address of addresses) space.remember((this.lastAddress = address), access);
    return undefined;
  }

  probe(transfer: Transfer, index: number): boolean {
    return this.space.isReadableRam(addressAt(transfer, index), transfer.detail.granule);
  }

  /** Gives each lane that is loaded to `receive`. One access may hold several lanes. */
  load(transfer: Transfer, bits: number, receive: (lane: number, value: bigint) => void): void {
    const { granule } = transfer.detail;
    const lanes = (granule * 8) / bits;
    for (let index = 0; index < count(transfer); index++) {
      let value = 0n;
      if (!transfer.mask || transfer.mask[index]) {
        const address = addressAt(transfer, index);
        value = this.space.load(address, granule);
        this.observer?.('read', address, granule, value);
      }
      for (let lane = 0; lane < lanes; lane++, value >>= BigInt(bits)) receive(index * lanes + lane, value);
    }
  }

  store(transfer: Transfer, bits: number, values: readonly bigint[]): void {
    const { granule } = transfer.detail;
    const lanes = (granule * 8) / bits;
    for (let index = 0; index < count(transfer); index++) {
      if (transfer.mask && !transfer.mask[index]) continue;
      let value = 0n;
      for (let lane = lanes - 1; lane >= 0; lane--)
        value = (value << BigInt(bits)) | BigInt.asUintN(bits, values[index * lanes + lane]);
      const address = addressAt(transfer, index);
      this.space.store(address, granule, value);
      this.observer?.('write', address, granule, value);
    }
  }
}
