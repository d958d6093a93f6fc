/** From what was counted to what a profile says. */
import { hex, partitionPoint } from '../../runtime/bits.js';
import type { Explanation, Job } from '../engine/compiler.js';
import type { Core } from '../engine/core.js';
import { LIMITS } from '../engine/limits.js';
import { decode } from '../isa/decode.js';
import { Unit } from '../isa/features.js';
import { disassemble } from '../isa/syntax/disassemble.js';
import type { BlockProfile, CodeProfile, FunctionProfile, LaneProfile, MixEntry, Profile } from './profile.js';
import type { BlockRecord } from './records.js';

/** So many of the hottest functions are translated again, for their IR and source. */
const EXPLAINED_FUNCTIONS = 24;

const UNIT_NAMES = { [Unit.none]: 'base', [Unit.simd]: 'advsimd', [Unit.sve]: 'sve' } as const;

type Locator = (address: bigint) => readonly [name: string, start: bigint] | undefined;

function locatorFor(symbols: ReadonlyMap<string, bigint>): Locator {
  const sorted = [...symbols].sort(([, a], [, b]) => (a < b ? -1 : a > b ? 1 : 0));
  return (address) => sorted[partitionPoint(sorted, ([, start]) => start <= address) - 1];
}

const executionsOf = ({ hot, cold }: BlockRecord): number => hot + cold;
const instructionsOf = (record: BlockRecord): number => executionsOf(record) * record.words.length;
const sum = <T>(items: readonly T[], of: (item: T) => number): number =>
  items.reduce((total, item) => total + of(item), 0);

function slowPathsOf(
  record: BlockRecord,
  core: Core,
  explanation: Explanation | undefined,
  assembly: readonly string[],
): string[] {
  const { translation, obstacle, bailouts } = record;
  if (!core.settings.backend) return ['the engine is the interpreter'];
  const reasons = obstacle ? [obstacle] : [];
  if (!obstacle && record.hot === 0)
    reasons.push(
      `cold: under ${core.settings.compileThreshold ?? LIMITS.observedThreshold[core.settings.backend.name]} runs`,
    );
  if (bailouts > 0) reasons.push(`${bailouts} accesses missed the RAM they expected`);
  const laneByLane = assembly.filter((_, index) => explanation?.laneByLane.has(`${translation!.source} ${index}`));
  if (laneByLane.length > 0 && core.engine === 'wasm')
    reasons.push(`lane by lane: ${[...new Set(laneByLane.map((text) => text.split(' ')[0]))].join(', ')}`);
  return reasons;
}

function lanesOf({ lanes }: BlockRecord, assembly: readonly string[]): LaneProfile[] {
  return [...lanes]
    .sort(([a], [b]) => a - b)
    .map(([index, counts]) => ({
      index,
      assembly: assembly[index],
      ...counts,
      clipped: [...counts.clipped].sort((a, b) => a - b),
    }));
}

function mixOf(records: readonly BlockRecord[], blocks: readonly BlockProfile[]): MixEntry[] {
  const mix = new Map<string, MixEntry>();
  records.forEach(({ words }, index) =>
    words.forEach((word, position) => {
      const [mnemonic] = blocks[index].assembly[position].split(' ');
      const unit = UNIT_NAMES[decode(word)?.form.unit ?? Unit.none];
      const key = `${unit} ${mnemonic}`;
      mix.set(key, { mnemonic, unit, count: (mix.get(key)?.count ?? 0) + blocks[index].executions });
    }),
  );
  return [...mix.values()].sort((a, b) => b.count - a.count);
}

function functionsOf(blocks: readonly BlockProfile[], locate: Locator): FunctionProfile[] {
  const functions = new Map<string, FunctionProfile>();
  for (const block of blocks) {
    const [name, address] = locate(block.address) ?? ['(no symbol)', 0n];
    const { instructions = 0, time = 0, share = 0 } = functions.get(name) ?? {};
    functions.set(name, {
      name,
      address,
      instructions: instructions + block.instructions,
      time: time + block.time,
      share: share + block.share,
    });
  }
  return [...functions.values()].sort((a, b) => b.instructions - a.instructions);
}

export function summarize(
  all: readonly BlockRecord[],
  core: Core,
  symbols: ReadonlyMap<string, bigint> = new Map(),
): Pick<Profile, 'instructions' | 'time' | 'blocks' | 'functions' | 'mix' | 'code'> {
  const records = all
    .filter((record) => instructionsOf(record) > 0 || record.lanes.size + record.exceptions.size > 0)
    .sort((a, b) => instructionsOf(b) - instructionsOf(a));
  const time = sum(records, (record) => record.time);
  const instructions = sum(records, instructionsOf);
  const locate = locatorFor(symbols);
  const jobs = [...new Set(records.flatMap(({ translation }) => translation?.job ?? []))].slice(0, EXPLAINED_FUNCTIONS);
  const explanations = new Map<Job | undefined, Explanation>(
    jobs.map((job) => [job, core.compiler.explain(job, true)]),
  );

  const blocks = records.map((record): BlockProfile => {
    const { address, words, translation } = record;
    const assembly = Array.from(words, (word, index) =>
      disassemble(word, BigInt.asUintN(64, address + BigInt(index * 4))),
    );
    const [name, start] = locate(address) ?? [];
    const explanation = explanations.get(translation?.job);
    return {
      address,
      symbol: name === undefined || start === address ? name : `${name}+${hex(address - start!)}`,
      length: words.length,
      executions: executionsOf(record),
      instructions: instructionsOf(record),
      engine: !core.settings.backend || record.interpreted * 2 > instructionsOf(record) ? 'interpreter' : core.engine,
      compiled: record.hot > 0,
      time: record.time,
      // A browser's clock may not tick at all during a short run.
      share: time > 0 ? record.time / time : instructionsOf(record) / instructions,
      translationTime: record.translationTime,
      codeSize: translation ? Math.round(translation.code.bytes * translation.fraction) : 0,
      slowPaths: slowPathsOf(record, core, explanation, assembly),
      assembly,
      code: explanation && jobs.indexOf(translation!.job),
      lanes: lanesOf(record, assembly),
      exceptions: [...record.exceptions].map(([index, counts]) => ({ index, assembly: assembly[index], ...counts })),
    };
  });
  const code = jobs.map((job): CodeProfile => {
    const { passes, ir, source } = explanations.get(job)!;
    return { name: job.name, passes, ir, source };
  });
  return { instructions, time, blocks, functions: functionsOf(blocks, locate), mix: mixOf(records, blocks), code };
}
