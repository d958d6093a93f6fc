/** Cuts a write into the stores of a host. */
import { isKnown, splat } from '../ir/constants.js';
import { cast, isContiguous, slice, sourceOf } from '../ir/lanes.js';
import { bytesWritten, type Write } from '../ir/function.js';
import { isConstant, type Value } from '../ir/value.js';
import { type Address, type BlockContext, locate, type VectorLowering } from './context.js';
import type { Store, Term } from './machine.js';

function storeAt(address: Address, offset: number, size: number, value: Term, { origin }: Write): Store {
  return { kind: 'store', location: locate(address, offset, size), base: address.base, value, origin, time: undefined };
}

/** Whether vector stores suit a write. Registers that go to memory as a pair are better stored as they are. */
function suitsVectors(write: Write): boolean {
  const { value, space, bits, place } = write;
  const rest = bytesWritten(write) % 16;
  if (value.lanes === 1 || place.lanes > 1 || bits > 64 || (rest !== 0 && rest !== 4 && rest !== 8)) return false;
  return space === 'state' || value.op !== 'permute' || value.args.some(({ lanes }) => lanes > 1);
}

function vectorStores(context: BlockContext, vectors: VectorLowering, write: Write, stores: Store[]): void {
  const { space, place, bits, value, mask } = write;
  const address = context.addressOf(space, place);
  const bytes = bytesWritten(write);
  for (let i = 0; i * 16 < bytes; i++) {
    const size = Math.min(bytes - i * 16, 16);
    let chunk = vectors.chunk(value, bits, i);
    if (mask) {
      const old = context.load(address, i * 16, size, false, context.time, true);
      chunk = context.graph.vector('v128.bitselect', [chunk, old, vectors.mask(mask, bits, i)]);
    }
    stores.push(storeAt(address, i * 16, size, chunk, write));
  }
}

/** Some lanes as one word, if that needs no arithmetic: they are constant, or next to one another in memory. */
function asOneWord(
  value: Value,
  bits: number,
  first: number,
  count: number,
  wordBits: number,
): [Value, number] | undefined {
  if (value.op === 'permute') {
    const picks = value.detail.slice(first, first + count).map((index) => sourceOf(value.args, index));
    const [source, start] = picks[0];
    if (picks.every(([each]) => each === source && isConstant(source)))
      return [cast(splat(source, count), bits, wordBits), 0];
    const isRun = start % count === 0 && picks.every(([each, lane], i) => each === source && lane === start + i);
    return isRun ? asOneWord(source, bits, start, count, wordBits) : undefined;
  }
  if (value.op === 'wrap' && value.detail.bits >= bits) return asOneWord(value.args[0], bits, first, count, wordBits);
  if (isKnown(value)) return [cast(slice(value, first, count), bits, wordBits), 0];
  const isCopy = value.op === 'read' && isContiguous(value) && value.detail.bits === bits;
  const isWider = value.op === 'cast' && value.detail.bits === bits && value.detail.from >= wordBits;
  return (isCopy || isWider) && value.lanes % count === 0 ? [cast(value, bits, wordBits), first / count] : undefined;
}

function wordStores(context: BlockContext, write: Write, stores: Store[]): void {
  const { graph, words } = context;
  const { space, place, bits, value, mask } = write;
  const size = Math.min(bits, graph.bits) / 8;
  const perWord = graph.bits / bits;
  for (let lane = 0; lane < value.lanes;) {
    const address = context.addressOf(space, place, lane);
    const start = place.lanes > 1 ? 0 : (lane * bits) / 8;
    const joins = perWord > 1 && !mask && place.lanes === 1 && lane % perWord === 0 && lane + perWord <= value.lanes;
    const word = joins ? asOneWord(value, bits, lane, perWord, graph.bits) : undefined;
    if (word) stores.push(storeAt(address, start, graph.bits / 8, words.limb(word[0], word[1]), write));
    for (let k = 0; !word && k < bits / 8 / size; k++) {
      let term = k === 0 ? words.low(value, lane, bits) : words.limb(value, lane, k);
      // The lanes of a scatter that are off already point somewhere harmless.
      if (mask && place.lanes === 1) {
        term = graph.select(
          words.limb(mask, lane),
          term,
          context.load(address, start + k * size, size, false, context.time),
        );
      }
      stores.push(storeAt(address, start + k * size, size, term, write));
    }
    lane += word ? perWord : 1;
  }
}

/** Adds a write's stores to a list. A masked write reads the memory as it is now, so its stores must be the next to be emitted. */
export function storesOf(context: BlockContext, write: Write, stores: Store[] = []): Store[] {
  const { vectors, graph } = context;
  const { value, bits, mask, place } = write;
  graph.origin = write.origin;
  // Regrouping bits on their way to memory changes nothing.
  if (value.op === 'cast' && value.detail.bits === bits && !mask && place.lanes === 1) {
    return storesOf(context, { ...write, value: value.args[0], bits: value.detail.from }, stores);
  }
  if (place.lanes > 1) context.laneByLane.add(write.origin);
  if (vectors && suitsVectors(write)) vectorStores(context, vectors, write, stores);
  else wordStores(context, write, stores);
  return stores;
}
