/** The columns of the table of blocks, which the terminal and the HTML report share. */
import { hex } from '../../runtime/bits.js';
import type { PassEffect } from '../engine/compiler.js';
import type { BlockProfile, ExceptionProfile, FunctionProfile, LaneProfile, Profile } from './profile.js';

export interface Column<Row> {
  readonly title: string;
  readonly text: (row: Row) => string;
  /** What it sorts by. Numbers are aligned to the right. */
  readonly number?: (row: Row) => number;
}

export const integer = (count: number): string => Math.round(count).toLocaleString('en');
export const percent = (share: number): string => `${(share * 100).toFixed(1)}%`;
export const milliseconds = (time: number): string => `${time.toFixed(time < 10 ? 2 : 0)} ms`;

function numeric<Row>(title: string, number: (row: Row) => number, format = integer): Column<Row> {
  return { title, number, text: (row) => format(number(row)) };
}

const ADDRESS: Column<{ address: bigint }> = {
  title: 'address',
  text: ({ address }) => hex(address),
  number: ({ address }) => Number(address),
};

const SYMBOL: Column<BlockProfile> = { title: 'symbol', text: ({ symbol }) => symbol ?? '' };

/** Blank where a row has no such number. */
function optional<Row>(title: string, number: (row: Row) => number | undefined, format = integer): Column<Row> {
  return {
    title,
    number: (row) => number(row) ?? 0,
    text: (row) => (number(row) === undefined ? '' : format(number(row)!)),
  };
}

/** A row's part of all the instructions of a profile. */
export const shareColumn = (profile: Profile): Column<{ instructions: number }> =>
  numeric('share', ({ instructions }) => instructions / (profile.instructions || 1), percent);

/** The guest's work. */
export const BLOCK_COLUMNS: readonly Column<BlockProfile>[] = [
  ADDRESS,
  SYMBOL,
  numeric('length', ({ length }) => length),
  numeric('executions', ({ executions }) => executions),
  numeric('instructions', ({ instructions }) => instructions),
];

const steadyTime = ({ time, warmUpTime = 0 }: Pick<Profile, 'time' | 'warmUpTime'>): number =>
  Math.max(time - warmUpTime, 0);

/** The blocks that took the host longest, translation included. */
export const hostRows = (blocks: readonly BlockProfile[]): BlockProfile[] =>
  [...blocks].sort((a, b) => b.time + b.translationTime - a.time - a.translationTime);

export function describeTime(profile: Profile): string {
  const warmUp = profile.warmUpTime === undefined ? '' : `${milliseconds(profile.warmUpTime)} warming up, `;
  return `${milliseconds(steadyTime(profile))} running, ${warmUp}${milliseconds(profile.translationTime)} translating`;
}

/** The host's work. */
export const HOST_COLUMNS: readonly Column<BlockProfile>[] = [
  ADDRESS,
  SYMBOL,
  numeric<BlockProfile>('running', steadyTime, milliseconds),
  optional('warm-up', ({ warmUpTime }) => warmUpTime, milliseconds),
  numeric('translation', ({ translationTime }) => translationTime, milliseconds),
  {
    title: 'engine',
    text: ({ engine, compiled }) => (compiled || engine === 'interpreter' ? engine : `${engine}, shared`),
  },
  numeric('bytes', ({ codeSize }) => codeSize),
  { title: 'slow path', text: ({ slowPaths }) => slowPaths.join('; ') },
];

export type LaneRow = LaneProfile & { readonly address: bigint; readonly executions: number };

/** One row for each instruction, which may be in several blocks. Those that saturate most come first. */
export function laneRows(blocks: readonly BlockProfile[]): LaneRow[] {
  const rows = new Map<string, LaneRow>();
  for (const block of blocks) {
    for (const own of block.lanes) {
      const address = block.address + BigInt(own.index * 4);
      const key = `${address} ${own.assembly}`;
      const {
        executions = 0,
        activeLanes = 0,
        saturations = 0,
        saturatedLanes = 0,
        clipped = [],
      } = rows.get(key) ?? {};
      rows.set(key, {
        ...own,
        address,
        executions: executions + (own.executions ?? block.executions),
        activeLanes: activeLanes + own.activeLanes,
        saturations: saturations + own.saturations,
        saturatedLanes: saturatedLanes + own.saturatedLanes,
        clipped: [...new Set([...clipped, ...own.clipped])].sort((a, b) => a - b),
      });
    }
  }
  return [...rows.values()].sort((a, b) => b.saturations - a.saturations);
}

/** `0 1 2 3 7` as `0-3, 7`. */
function ranges(numbers: readonly number[]): string {
  const starts = numbers.filter((n) => !numbers.includes(n - 1));
  const ends = numbers.filter((n) => !numbers.includes(n + 1));
  return starts.map((start, i) => (start === ends[i] ? start : `${start}-${ends[i]}`)).join(', ');
}

export const LANE_COLUMNS: readonly Column<LaneRow>[] = [
  ADDRESS,
  { title: 'instruction', text: ({ assembly }) => assembly },
  numeric('active', ({ activeLanes, lanes, executions }) => Math.min(activeLanes / (lanes * executions), 1), percent),
  numeric('saturations', ({ saturations }) => saturations),
  numeric('lanes saturated', ({ saturatedLanes }) => saturatedLanes),
  { title: 'which lanes', text: ({ clipped }) => ranges(clipped) },
];

type ExceptionRow = ExceptionProfile & { readonly address: bigint };

/** One row for each instruction. The one that raised an exception first comes first. */
export function exceptionRows(blocks: readonly BlockProfile[]): ExceptionRow[] {
  const rows = new Map<string, ExceptionRow>();
  for (const block of blocks) {
    for (const own of block.exceptions ?? []) {
      const address = block.address + BigInt(own.index * 4);
      const key = `${address} ${own.assembly}`;
      const { invalid = 0, overflows = 0, underflows = 0, first = Infinity } = rows.get(key) ?? {};
      const sums = {
        invalid: invalid + own.invalid,
        overflows: overflows + own.overflows,
        underflows: underflows + own.underflows,
      };
      rows.set(key, { ...own, ...sums, address, first: Math.min(first, own.first) });
    }
  }
  return [...rows.values()].sort((a, b) => a.first - b.first);
}

export const EXCEPTION_COLUMNS: readonly Column<ExceptionRow>[] = [
  ADDRESS,
  { title: 'instruction', text: ({ assembly }) => assembly },
  numeric('first at instruction', ({ first }) => first),
  numeric('invalid (NaN)', ({ invalid }) => invalid),
  numeric('overflows', ({ overflows }) => overflows),
  numeric('underflows', ({ underflows }) => underflows),
];

export const FUNCTION_COLUMNS: readonly Column<FunctionProfile>[] = [
  { title: 'function', text: ({ name }) => name },
  numeric('instructions', ({ instructions }) => instructions),
  optional('inclusive', ({ inclusive }) => inclusive),
  optional('calls', ({ calls }) => calls),
  optional('active lanes', ({ lanes }) => lanes && lanes.activeLanes / lanes.lanes, percent),
];

export const PASS_COLUMNS: readonly Column<PassEffect>[] = [
  { title: 'pass', text: ({ pass }) => pass },
  numeric('nodes before', ({ before }) => before),
  numeric('after', ({ after }) => after),
];

export function describeCache({ cache }: Profile): string {
  const { hits, misses, evictions, invalidations, size } = cache;
  return `${integer(hits)} hits, ${integer(misses)} misses, ${integer(evictions)} evictions, ${integer(invalidations)} invalidations, ${integer(size)} bytes`;
}
