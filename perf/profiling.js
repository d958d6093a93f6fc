// What the profiler costs: in warm kernels, and in a whole process from launch to exit.
import { readFileSync } from 'node:fs';
import * as library from 'a64jit';
import { CACHE, run } from '../test/oracle/tools.js';
import { programRunner } from './support/guest.js';
import { expectSame, measure, median, once, row } from './support/measure.js';
import { buildProgram, calibrate, SUITE, titleOf } from './support/programs.js';
import { ROOT } from './support/release.js';

const QEMU_SECONDS = 0.1;
const ROUNDS = 15;
const KERNELS = /(sort|hash64|recursion)-gcc|(128|256) (mix|fir|matmul)-gcc-intrinsics/;

const LUA = `local function tree(depth) return depth == 0 and {} or { tree(depth - 1), tree(depth - 1) } end
  local function count(node) return node[1] and 1 + count(node[1]) + count(node[2]) or 1 end
  local nodes, words = 0, {}
  for _ = 1, 20 do nodes = nodes + count(tree(13)) end
  for i = 1, 60000 do words[i] = ('%x'):format(i * 2654435761 % 2^32 // 1) end
  table.sort(words)
  print(nodes, #table.concat(words), words[1000])`;

/** Each round has the seconds with no profiler, with one, and with lanes too. They take turns, since the host's speed drifts. */
const ratiosOf = (rounds) => [1, 2].map((way) => median(rounds.map((seconds) => seconds[way] / seconds[0])));

function kernel(program) {
  const [path, { vectorLength }] = [buildProgram(program), program];
  const times = calibrate(path, vectorLength, QEMU_SECONDS);
  const benches = [undefined, {}, { lanes: true }].map((options) => {
    const bench = programRunner(library, readFileSync(path), { vectorLength });
    if (options) bench.cpu.startProfile({ ...options, symbols: bench.symbols });
    measure(() => bench(times));
    return bench;
  });
  const samples = Array.from({ length: ROUNDS }, () => benches.map((bench) => once(() => bench(times)).seconds));
  return [benches[1].cpu.stopProfile(), ...ratiosOf(samples)];
}

function lua() {
  run(`${ROOT}.ci/fetch-guests`, [], { stdio: 'inherit' });
  const [debian, saved] = [`${CACHE}debian`, `${CACHE}lua-profile.json`];
  const launch = (flags) =>
    once(() =>
      run(process.execPath, [
        `${ROOT}dist/cli.js`,
        'exec',
        ...flags,
        '-L',
        debian,
        `${debian}/usr/bin/lua5.4`,
        '-e',
        LUA,
      ]),
    );
  const ways = [[], ['--profile-out', saved], ['--profile-out', saved, '--profile-lanes']];
  const samples = Array.from({ length: 3 }, () => ways.map(launch));
  for (const { result } of samples.flat()) expectSame(result, samples[0][0].result, 'Lua');
  const ratios = ratiosOf(samples.map((round) => round.map(({ seconds }) => seconds)));
  return [library.parseProfile(readFileSync(saved, 'utf8')), ...ratios];
}

export function profiling({ only }) {
  row('time with the profiler over time without', 'instr./call', 'calls', 'and lanes');
  const cases = SUITE.filter((each) => KERNELS.test(titleOf(each))).map((each) => [titleOf(each), () => kernel(each)]);
  for (const [title, compare] of [...cases, ['Lua, from launch to exit', lua]]) {
    if (!only.test(title)) continue;
    const [{ instructions, callTree }, ...ratios] = compare();
    row(title, instructions / callTree.nodes.reduce((sum, { calls }) => sum + calls, 0), ...ratios);
  }
}
