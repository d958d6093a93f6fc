// The call tree of a Linux program, against QEMU's log of every instruction; and callgrind's format, against its reader.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as library from 'a64jit';
import { beforeAll, describe, expect, test } from 'vitest';
import { programRunner } from '../../perf/support/guest.js';
import { buildProgram, SUITE, titleOf } from '../../perf/support/programs.js';
import { build, run } from '../oracle/tools.js';
import { fixture, scratchFile } from '../support/cli.js';
import { EXEC, folderWith, launch, QEMU } from '../support/exec.js';
import { BASE, guest } from '../support/guest.js';
import { ENGINES } from '../support/machine.js';

const { formatProfile, parseProfile } = library;
const SOURCE = fixture('linux/calls.cc');
const CASES = ['tail', 'longjmp', 'throw', 'signal', 'thread'];

const compile = (...flags) =>
  build(`calls${flags.join('')}`, [SOURCE], 'aarch64-linux-gnu-g++', [
    '-O2',
    '-Wl,--wrap=strlen,--wrap=memset',
    '-fno-reorder-blocks-and-partition',
    ...flags,
    SOURCE,
  ]);

function profileOf(program, ...flags) {
  const path = scratchFile('calls.json');
  expect(launch([...EXEC, ...flags, '--profile-out', path, program])).toMatchObject({ status: 0, stderr: '' });
  return parseProfile(readFileSync(path, 'utf8'));
}

/** For each case, the instructions of a thread from when `inner_…` starts until `outer_…` goes on. */
function countsUnderQemu(program) {
  const folder = folderWith();
  launch([...QEMU, '-one-insn-per-tb', '-d', 'exec,nochain,tid', '-D', join(folder, '%d'), program]);
  const counts = Object.fromEntries(CASES.map((name) => [name, 0]));
  for (const file of readdirSync(folder)) {
    let inside;
    for (const line of readFileSync(join(folder, file), 'latin1').split('\n')) {
      const [, side, name] = / (inner|outer)_(\w+)$/.exec(line) ?? [];
      if (side && line.startsWith('Trace')) inside = side === 'inner' ? name : undefined;
      // QEMU logs an instruction before it looks for signals, and takes that back if there is one.
      if (inside) counts[inside] += line.startsWith('Trace') - line.startsWith('Stopped execution');
    }
  }
  return counts;
}

const chainsOf = ({ callTree: { nodes } }) => {
  const chain = ({ name, parent }) => (parent === undefined ? name : `${chain(nodes[parent])} ${name}`);
  return nodes.map(chain);
};

describe('a static program', () => {
  let [program, expected] = [];
  beforeAll(() => {
    program = compile('-static');
    expected = countsUnderQemu(program);
  });

  test.each(ENGINES)('has the inclusive counts that QEMU logs, on the %s engine', (engine) => {
    const profile = profileOf(program, '--engine', engine);
    const { nodes } = profile.callTree;
    const inclusiveOf = (name) =>
      nodes.filter((node) => node.name === `inner_${name}`).map(({ inclusive }) => inclusive);
    expect(CASES.map(inclusiveOf)).toEqual(CASES.map((name) => [expected[name]]));
    expect(nodes.reduce((sum, { instructions }) => sum + instructions, 0)).toBe(profile.instructions);
    const chains = chainsOf(profile).join('\n');
    for (const chain of [
      /main outer_tail inner_tail hop work$/m,
      /inner_signal syscall \(signal\) handler work$/m,
      /main outer_throw work$/m,
    ])
      expect(chains).toMatch(chain);
    expect(chains).not.toMatch(/main .*outer_thread/);
  });

  test('is read by callgrind_annotate', () => {
    const [profile, path] = [profileOf(program), scratchFile('callgrind.out')];
    writeFileSync(path, formatProfile(profile, 'callgrind'));
    const annotate = (...flags) => `${run('callgrind_annotate', ['--threshold=100', '--auto=no', ...flags, path])}`;
    const countOf = (text, name) =>
      Number(new RegExp(`^ *([\\d,]+) .*[ :]${name}\\b`, 'm').exec(text)[1].replaceAll(',', ''));
    const inclusive = annotate('--inclusive=yes');
    expect(CASES.map((name) => countOf(inclusive, `inner_${name}`))).toEqual(CASES.map((name) => expected[name]));
    expect(countOf(inclusive, 'PROGRAM TOTALS')).toBe(profile.instructions);
    expect(countOf(annotate(), 'work')).toBe(profile.functions.find(({ name }) => name === 'work').instructions);
  });
});

test('a call into a shared library goes through a stub that is named after it', () => {
  const chains = chainsOf(profileOf(compile(), '-L', '/usr/aarch64-linux-gnu'));
  expect(chains).toContainEqual(
    expect.stringMatching(/main outer_signal inner_signal syscall@plt syscall \(signal\) handler work$/),
  );
  expect(chains).toContainEqual(expect.stringMatching(/main outer_throw work$/));
});

test('calls past the limit on nodes count in their callers', () => {
  // A binary tree of calls with 2^18 - 1 nodes. A leaf has 2 instructions, and any other call 8.
  const body = `cbz x0, 1f; str x30, [sp, #-16]!; sub x0, x0, #1; bl f; bl g; add x0, x0, #1; ldr x30, [sp], #16; 1: ret`;
  const { cpu } = guest('wasm', `f: ${body}; g: ${body}`);
  cpu.startProfile();
  cpu.call(BASE, 17);
  const { nodes, isTruncated } = cpu.stopProfile().callTree;
  expect([nodes.length, isTruncated, nodes[0].inclusive]).toEqual([2 ** 17 - 1, true, 2 ** 17 * 10 - 8]);
});

test.each(
  SUITE.filter((program) => /^sve2 \d+ (mix|fir)-gcc-intrinsics|recursion-clang/.test(titleOf(program))).map((each) => [
    titleOf(each),
    each,
  ]),
)('compiled code counts the calls and lanes that the interpreter does, in %s', (_, program) => {
  const bytes = readFileSync(buildProgram(program));
  const [expected, ...others] = ENGINES.map((engine) => {
    const bench = programRunner(library, bytes, { engine, vectorLength: program.vectorLength, compileThreshold: 3 });
    bench.cpu.startProfile({ lanes: true, symbols: bench.symbols });
    bench(2);
    const { callTree, functions } = bench.cpu.stopProfile();
    return { callTree, lanes: functions.map(({ name, lanes }) => [name, lanes]) };
  });
  expect(others).toEqual([expected, expected]);
});
