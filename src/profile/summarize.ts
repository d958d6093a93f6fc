/** From what was counted to what a profile says. */
import type { Explanation, Job } from '../engine/compiler.js';
import type { Core } from '../engine/core.js';
import { LIMITS } from '../engine/limits.js';
import { decode } from '../isa/decode.js';
import { Unit } from '../isa/features.js';
import { disassemble } from '../isa/syntax/disassemble.js';
import { functionsOf } from './functions.js';
import type { Names } from './names.js';
import type { BlockProfile, CallTree, CodeProfile, LaneProfile, MixEntry, Profile } from './profile.js';
import type { BlockRecord } from './records.js';

/** The hottest functions are translated again, for their IR and source, until there are so many of them or of their words. */
const EXPLAINED = { functions: 24, words: 3000 };

const UNIT_NAMES = { [Unit.none]: 'base', [Unit.simd]: 'advsimd', [Unit.sve]: 'sve' } as const;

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
  if (bailouts > 0) reasons.push(`a guard failed ${bailouts} times`);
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

function jobsToExplain(records: readonly BlockRecord[]): Job[] {
  const jobs: Job[] = [];
  let length = 0;
  for (const job of new Set(records.flatMap(({ translation }) => translation?.job ?? []))) {
    if (jobs.length === EXPLAINED.functions || length > EXPLAINED.words) break;
    jobs.push(job);
    length += sum(job.sources, ({ words }) => words.length);
  }
  return jobs;
}

export function summarize(
  all: readonly BlockRecord[],
  core: Core,
  names: Names,
  callTree: CallTree,
): Pick<Profile, 'instructions' | 'time' | 'warmUpTime' | 'blocks' | 'functions' | 'mix' | 'code'> {
  const records = all
    .filter((record) => instructionsOf(record) > 0 || record.lanes.size + record.exceptions.size > 0)
    .sort((a, b) => instructionsOf(b) - instructionsOf(a));
  const time = sum(records, (record) => record.time);
  const instructions = sum(records, instructionsOf);
  const warmUpTime = sum(records, (record) => record.warmUpTime);
  const jobs = jobsToExplain(records);
  const explanations = new Map<Job | undefined, Explanation>(
    jobs.map((job) => [job, core.compiler.explain(job, true)]),
  );

  const blocks = records.map((record): BlockProfile => {
    const { address, words, translation } = record;
    const assembly = Array.from(words, (word, index) =>
      disassemble(word, BigInt.asUintN(64, address + BigInt(index * 4))),
    );
    const explanation = explanations.get(translation?.job);
    return {
      address,
      symbol: names.describe(address),
      length: words.length,
      executions: executionsOf(record),
      instructions: instructionsOf(record),
      engine: !core.settings.backend || record.interpreted * 2 > instructionsOf(record) ? 'interpreter' : core.engine,
      compiled: record.hot > 0,
      time: record.time,
      warmUpTime: record.warmUpTime,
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
  return {
    instructions,
    time,
    warmUpTime,
    blocks,
    functions: functionsOf(blocks, callTree, names),
    mix: mixOf(records, blocks),
    code,
  };
}
