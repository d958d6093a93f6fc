/** Makes a permutation of permutations into one, or none; and a permutation of predicate bits into shifts and masks. */
import { times } from '../../runtime/bits.js';
import { and, bitsOf, or, shl, shr } from '../ir/arithmetic.js';
import { constant, isKnown, knownLane } from '../ir/constants.js';
import { assemble, sourceOf } from '../ir/lanes.js';
import { rewriteFunction } from '../ir/rewrite.js';
import { Mark, isConstant, type Node, type Value } from '../ir/value.js';
import type { Pass } from './pass.js';

const picksOf = (value: Node<'permute'>): [Value, number][] => value.detail.map((index) => sourceOf(value.args, index));

/** Whether a permutation only cuts and joins, in at most two runs. */
function isSplice({ detail: map, args }: Node<'permute'>): boolean {
  const continues = (index: number, i: number): boolean =>
    index === map[i - 1] + 1 || isConstant(sourceOf(args, index)[0]);
  return map.filter((index, i) => i > 0 && !continues(index, i)).length <= 1;
}

/** Two shuffles that a host has instructions for can compose into one that it has none for, so not all are folded. */
function compose(outer: Node<'permute'>): Value | undefined {
  const through = (folds: (inner: Node<'permute'>) => boolean): Value =>
    assemble(
      picksOf(outer).map(([source, lane]) =>
        source.op === 'permute' && folds(source) ? sourceOf(source.args, source.detail[lane]) : [source, lane],
      ),
    );
  if (outer.args.every(({ op }) => op !== 'permute')) return undefined;
  const whole = through(() => true);
  return whole.op !== 'permute' || whole.args.length === 1 || isSplice(outer) ? whole : through(isSplice);
}

interface Move {
  from: number;
  readonly to: number;
}

const maskOf = (moves: readonly Move[]): bigint => moves.reduce((mask, { from }) => mask | (1n << BigInt(from)), 0n);
const shift = (x: Value, by: number): Value => (by >= 0 ? shl(x, by) : shr(x, -by));

/** Moves bits in rounds, each by one power of two, unless two of them would collide. That suits spreading and packing. */
function moveInRounds(x: Value, wanted: readonly Move[], spans: readonly number[]): Value | undefined {
  const moves = wanted.map((move) => ({ ...move }));
  let result = and(x, maskOf(moves));
  for (const span of spans) {
    const moving = moves.filter(({ from, to }) => (to - from) * span > 0 && Math.abs(to - from) & Math.abs(span));
    const staying = maskOf(moves.filter((move) => !moving.includes(move)));
    result = or(and(result, staying), shift(and(result, maskOf(moving)), span));
    for (const move of moving) move.from += span;
    if (new Set(moves.map(({ from }) => from)).size < moves.length) return undefined;
  }
  return result;
}

function moveBits(x: Value, moves: readonly Move[], wordBits: number): Value {
  const distances = [...new Set(moves.map(({ from, to }) => to - from))];
  const spans = times(Math.log2(wordBits), (round) => 2 ** round);
  if (distances.length > spans.length) {
    const [lowest, base] = [Math.min(...moves.map(({ from }) => from)), Math.min(...moves.map(({ to }) => to))];
    const aligned = moves.map(({ from, to }) => ({ from: from - lowest, to: to - base }));
    const spreads = aligned.every(({ from, to }) => to >= from);
    const packs = aligned.every(({ from, to }) => to <= from);
    const rounds = spreads ? spans.toReversed() : spans.map((span) => -span);
    const moved = (spreads || packs) && moveInRounds(shr(x, lowest), aligned, rounds);
    if (moved) return shl(moved, base);
  }
  return distances.map((by) => shift(and(x, maskOf(moves.filter(({ from, to }) => to - from === by))), by)).reduce(or);
}

/** `pack(permute(unpack(…)))`, one word of each source and of the result at a time. */
function permuteBits({ args: [lanes], detail: { stride } }: Node<'pack'>, wordBits: number): Value | undefined {
  if (lanes.op !== 'permute' || !lanes.args.every((source) => source.op === 'unpack' || isKnown(source)))
    return undefined;
  const groups = new Map<string, { word: Value; position: number; moves: Move[] }>();
  let result = constant(0);
  picksOf(lanes).forEach(([source, lane], i) => {
    const to = i * stride;
    if (source.op !== 'unpack') return void (result = or(result, knownLane(source, lane) << BigInt(to)));
    const from = lane * source.detail.stride;
    const [start, position] = [from - (from % wordBits), to - (to % wordBits)];
    const key = `${lanes.args.indexOf(source)} ${start} ${position}`;
    if (!groups.has(key)) groups.set(key, { word: bitsOf(source.args[0], start, wordBits), position, moves: [] });
    groups.get(key)!.moves.push({ from: from - start, to: to - position });
  });
  for (const { word, position, moves } of groups.values())
    result = or(result, shl(moveBits(word, moves, wordBits), position));
  return result;
}

export const foldPermutes: Pass = (fn, { host }) =>
  rewriteFunction(fn, Mark.permute, (value) =>
    value.op === 'permute' ? compose(value) : value.op === 'pack' && permuteBits(value, host.wordBits),
  );
