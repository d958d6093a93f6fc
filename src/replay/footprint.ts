/** Works out which memory an instruction is about to access, so that a replay can have plain RAM ready there. */
import { times } from '../../runtime/bits.js';
import { joinHalves } from '../formats/tarmac/effects.js';
import { knownLane } from '../ir/constants.js';
import type { Write } from '../ir/function.js';
import { sourceOf } from '../ir/lanes.js';
import type { Node, Value } from '../ir/value.js';
import { folded, scalar } from './evaluate.js';

/** Four registers of 256 bytes, every byte of which may be an access of its own. */
export const MAX_FOOTPRINT = 1024;

/** The runs of bytes that one instruction accesses, in its order. Addresses are in signed 32-bit halves. */
export class Runs {
  count = 0;
  readonly low = new Int32Array(MAX_FOOTPRINT);
  readonly high = new Int32Array(MAX_FOOTPRINT);
  readonly size = new Int32Array(MAX_FOOTPRINT);

  add(low: number, high: number, offset: number, size: number): void {
    const sum = (low >>> 0) + offset;
    this.low[this.count] = sum;
    this.high[this.count] = sum > 0xffffffff ? high + 1 : high;
    this.size[this.count++] = size;
  }

  /** How far an address is past the start of a run. Tags do not count, since a trace may leave them out. */
  distance(run: number, low: number, high: number): number {
    return (((high - this.high[run]) << 8) >> 8) * 2 ** 32 + (low >>> 0) - (this.low[run] >>> 0);
  }

  address(run: number, offset = 0): bigint {
    return BigInt.asUintN(64, joinHalves(this.low[run], this.high[run]) + BigInt(offset));
  }
}

const wide = new BigUint64Array(1);
const halves = new Int32Array(wide.buffer);

/** The bit of the register file that a lane of a mask is, or -1 if it is not that simple. */
function bitOf(mask: Value, lane: number): number {
  if (mask.op === 'permute') return bitOf(...sourceOf(mask.args, mask.detail[lane]));
  const [bits] = mask.args;
  return mask.op === 'unpack' && bits.op === 'read' ? Number(bits.args[0].min) * 8 + lane * mask.detail.stride : -1;
}

/** Gives a function that tells whether a lane is active now. */
function masking(mask: Value | undefined, view: DataView): () => (lane: number) => boolean {
  const bits = mask ? times(mask.lanes, (lane) => bitOf(mask, lane)) : [];
  const isSet = (lane: number): boolean => !mask || ((view.getUint8(bits[lane] >> 3) >> (bits[lane] & 7)) & 1) === 1;
  if (!mask || !bits.includes(-1)) return () => isSet;
  if (mask.lanes === 1) {
    const value = scalar(mask, view);
    return () => () => value() !== 0n;
  }
  return () => {
    const lanes = folded(mask, view);
    return (lane) => knownLane(lanes, lane) !== 0n;
  };
}

function finder({ args: [address, mask], detail }: Node<'locate'>, view: DataView): (runs: Runs) => void {
  const { granule, count } = detail;
  const activity = masking(mask, view);
  if (address.lanes > 1) {
    return (runs) => {
      const [addresses, isActive] = [folded(address, view), activity()];
      for (let lane = 0; lane < address.lanes; lane++) {
        wide[0] = knownLane(addresses, lane);
        if (isActive(lane)) runs.add(halves[0], halves[1], 0, granule);
      }
    };
  }
  // Storing the address cuts it down to 64 bits anyway.
  const start = scalar(address.op === 'wrap' && address.detail.bits === 64 ? address.args[0] : address, view);
  return (runs) => {
    wide[0] = start();
    if (!mask) return runs.add(halves[0], halves[1], 0, granule * count);
    const isActive = activity();
    for (let lane = 0; lane < count; lane++) {
      const first = lane;
      while (lane < count && isActive(lane)) lane++;
      if (lane > first) runs.add(halves[0], halves[1], first * granule, (lane - first) * granule);
    }
  };
}

export class Footprint {
  readonly stores: boolean;
  /** Whether it stores only if what it has loaded says so, as CAS does. */
  readonly mayNotStore: boolean;
  readonly isMasked: boolean;
  private readonly finders: ((runs: Runs) => void)[];

  constructor(
    locates: readonly Node<'locate'>[],
    readonly loads: boolean,
    stores: readonly Write[],
    view: DataView,
  ) {
    this.stores = stores.length > 0;
    this.mayNotStore = stores.some(({ place, mask }) => mask !== place.args[1]);
    this.isMasked = locates.some(({ args }) => args.length > 1);
    this.finders = locates.map((locate) => finder(locate, view));
  }

  /** With the registers as they are now. */
  find(runs: Runs): void {
    runs.count = 0;
    for (let i = 0; i < this.finders.length; i++) this.finders[i](runs);
  }
}
