// The profiler's call tree. Every count is worked out from the assembly.
import { readFileSync } from 'node:fs';
import { formatProfile, Memory, parseProfile } from 'a64jit';
import { describe, expect, test } from 'vitest';
import { fixture } from './support/cli.js';
import { BASE, guest, RAM } from './support/guest.js';
import { ENGINES } from './support/machine.js';

const [PUSH, POP] = ['stp x19, x30, [sp, #-16]!', 'ldp x19, x30, [sp], #16'];
const ROUNDS = 20;

/** Calls `f` twenty times, in 4 + 20 × 3 instructions of its own. */
const MAIN = `${PUSH}; mov x19, #${ROUNDS}; 1: bl f; subs x19, x19, #1; b.ne 1b; ${POP}; ret`;

/** Lays functions out 256 bytes apart, and starts a profile. */
function profiled(engine, functions, { named = true, ...options } = {}) {
  const source = Object.entries(functions).map(([name, body]) => `.balign 256\n${name}: ${body}`);
  const symbols = new Map(Object.keys(functions).map((name, index) => [name, BASE + BigInt(index * 256)]));
  const { cpu } = guest(engine, source.join('\n'), options);
  cpu.startProfile(named ? { symbols } : {});
  return { cpu, at: Object.fromEntries(symbols) };
}

/** By each chain of calls: its calls, its own instructions, and its inclusive ones. */
function chainsOf({ callTree: { nodes } }) {
  const chain = ({ name, parent }) => (parent === undefined ? name : `${chain(nodes[parent])} ${name}`);
  return Object.fromEntries(nodes.map((node) => [chain(node), [node.calls, node.instructions, node.inclusive]]));
}

function profileOf(engine, functions, options) {
  const { cpu } = profiled(engine, { main: MAIN, ...functions }, options);
  cpu.call(BASE);
  return cpu.stopProfile();
}

const TAIL_CALLS = { f: 'nop; b 1f; 1: b g', g: 'adr x3, h; br x3', h: 'nop; ret' };
const TAIL_CHAINS = {
  main: [1, 64, 204],
  'main f': [20, 60, 140],
  'main f g': [20, 40, 80],
  'main f g h': [20, 40, 40],
};

describe.each(ENGINES)('the %s engine', (engine) => {
  test('makes a tail call a child, and a jump inside a function nothing', () => {
    expect(chainsOf(profileOf(engine, TAIL_CALLS))).toEqual(TAIL_CHAINS);
  });

  test('without symbols, takes a jump for a tail call if it leads to what has been called', () => {
    const functions = { f: `${PUSH}; bl g; ${POP}; b 1f; 1: b g`, g: 'ret' };
    expect(chainsOf(profileOf(engine, functions, { named: false }))).toEqual({
      '0x10000': [1, 64, 204],
      '0x10000 0x10100': [20, 100, 140],
      '0x10000 0x10100 0x10200': [40, 40, 40],
    });
  });

  test('folds tail calls that go round', () => {
    const functions = {
      f: 'mov x0, #9; b odd',
      odd: 'sub x0, x0, #1; b even',
      even: 'cbz x0, 1f; sub x0, x0, #1; b odd; 1: ret',
    };
    expect(chainsOf(profileOf(engine, functions))).toMatchObject({
      'main f odd': [100, 200, 480],
      'main f odd even': [100, 280, 280],
    });
  });

  test("counts a recursive call once in its function's total", () => {
    const profile = profileOf(engine, {
      f: 'mov x0, #2; b r',
      r: `cbz x0, 1f; ${PUSH}; sub x0, x0, #1; bl r; ${POP}; 1: ret`,
    });
    expect(chainsOf(profile)).toMatchObject({
      'main f r': [20, 120, 280],
      'main f r r': [20, 120, 160],
      'main f r r r': [20, 40, 40],
    });
    expect(profile.functions[0]).toMatchObject({ name: 'r', calls: 60, instructions: 280, inclusive: 280 });
  });

  test.each(['ret x21', 'br x21'])('leaves the calls that %s jumps out of', (jump) => {
    const functions = {
      f: `${PUSH}; mov x20, sp; adr x21, 1f; bl g; brk #0; 1: bl after; ${POP}; ret`,
      g: `${PUSH}; bl h`,
      h: `mov sp, x20; ${jump}`,
      after: 'ret',
    };
    expect(chainsOf(profileOf(engine, functions))).toEqual({
      main: [1, 64, 304],
      'main f': [20, 140, 240],
      'main f g': [20, 40, 80],
      'main f g h': [20, 40, 40],
      'main f after': [20, 20, 20],
    });
  });

  test('keeps apart the stacks that an embedder switches between', () => {
    const { cpu, at } = profiled(engine, { a: 'bl f', b: 'bl f', f: `${PUSH}; bl g; ${POP}; b f`, g: 'nop; ret' });
    const threads = [at.a, at.b].map((pc, index) => ({ pc, sp: RAM + BigInt(0x1000 << index), link: 0n }));
    // The first has 1 + 6 × 15 instructions, and the second 1 + 6 × 28.
    for (let turn = 0; turn < 26; turn++) {
      const thread = threads[turn % 2];
      [cpu.pc, cpu.sp, cpu.x[30]] = [thread.pc, thread.sp, thread.link];
      cpu.run({ maxInstructions: turn % 2 ? 13 : 7 });
      Object.assign(thread, { pc: cpu.pc, sp: cpu.sp, link: cpu.x[30] });
    }
    expect(chainsOf(cpu.stopProfile())).toEqual({
      a: [1, 1, 91],
      'a f': [1, 60, 90],
      'a f g': [15, 30, 30],
      b: [1, 1, 169],
      'b f': [1, 112, 168],
      'b f g': [28, 56, 56],
    });
  });

  test('follows hooks that call the guest, or return for it', () => {
    const { cpu, at } = profiled(engine, {
      main: MAIN,
      f: `${PUSH}; bl stub; svc #0; ${POP}; ret`,
      stub: 'brk #0',
      g: 'nop; ret',
    });
    cpu.on('svc', () => void cpu.call(at.g));
    cpu.on('block', (address) => void (address === at.stub && (cpu.pc = cpu.x[30])));
    cpu.call(BASE);
    expect(chainsOf(cpu.stopProfile())).toEqual({ main: [1, 64, 164], 'main f': [20, 100, 100], g: [20, 40, 40] });
  });

  test('finds the same calls in a trace', () => {
    const source = guest(engine, '');
    const { cpu } = profiled(engine, { main: MAIN, ...TAIL_CALLS });
    const words = [];
    source.cpu.memory.write(BASE, cpu.memory.read(BASE, 0x1000));
    source.cpu.on('instruction', (_, word) => void words.push(word));
    source.cpu.call(BASE);
    cpu.execute(words);
    expect(chainsOf(cpu.stopProfile())).toEqual(TAIL_CHAINS);
  });
});

test('a function with no symbol does not count toward the symbol before it', () => {
  const { functions } = profileOf('js', { f: `${PUSH}; bl 1f; ${POP}; ret; 1: ret` });
  expect(functions.map(({ name, instructions }) => `${name} ${instructions}`)).toEqual([
    'f 80',
    'main 64',
    'f+0x10 20',
  ]);
});

test('a log that fills loses nothing', () => {
  const { cpu } = profiled('wasm', { f: 'b g', g: 'b f' });
  cpu.run({ maxInstructions: 200_000 });
  expect(chainsOf(cpu.stopProfile())).toEqual({ f: [100_001, 100_000, 200_000], 'f g': [100_000, 100_000, 100_000] });
});

test('calls past the limit on depth count in the deepest node', () => {
  const { cpu } = profiled('wasm', { r: `cbz x0, 1f; ${PUSH}; sub x0, x0, #1; bl r; ${POP}; 1: ret` });
  cpu.memory.map(RAM - 0x5_0000n, 0x5_0000, 'rw');
  cpu.call(BASE, 20_000);
  const profile = cpu.stopProfile();
  const { nodes, isTruncated } = profile.callTree;
  expect([nodes.length, isTruncated, nodes[0].inclusive]).toEqual([512, true, 20_000 * 6 + 2]);
  expect(nodes.at(-1).instructions).toBe((20_000 - 511) * 6 + 2);
  expect(formatProfile(profile, 'table')).toContain('the call tree has reached a limit');
});

test('a memory with no room to spare gives the same tree', () => {
  const memory = new Memory({ capacity: 2 ** 20 });
  expect(chainsOf(profileOf('wasm', TAIL_CALLS, { memory }))).toEqual(TAIL_CHAINS);
});

test('.cpuprofile has the stacks, and a hit for each instruction', () => {
  const { nodes, samples, timeDeltas } = JSON.parse(formatProfile(profileOf('js', TAIL_CALLS), 'cpuprofile'));
  expect(
    nodes.slice(1, 5).map(({ callFrame, hitCount, children }) => [callFrame.functionName, hitCount, children]),
  ).toEqual([
    ['main', 64, [3]],
    ['f', 60, [4]],
    ['g', 40, [5]],
    ['h', 40, []],
  ]);
  expect([samples, timeDeltas]).toEqual([
    [2, 3, 4, 5, 6],
    [0, 64, 60, 40, 40],
  ]);
});

describe('saved profiles', () => {
  const saved = (format) => readFileSync(fixture(`profile-${format}.json`), 'utf8');

  test.each([1, 2])('format %d opens whole, and gives every output', (format) => {
    const profile = parseProfile(saved(format));
    expect(profile.blocks[0].address).toBeTypeOf('bigint');
    expect(JSON.parse(formatProfile(profile, 'json'))).toEqual({ ...JSON.parse(saved(format)), format: 2 });
    for (const output of ['table', 'html', 'cpuprofile', 'callgrind'])
      expect(formatProfile(profile, output)).toContain(profile.functions[0].name);
  });

  test('a new profile has every field of format 1', () => {
    const pathsIn = (value, path = '') =>
      typeof value === 'object'
        ? Object.entries(value).flatMap(([key, field]) =>
            pathsIn(field, Array.isArray(value) ? path : `${path}.${key}`),
          )
        : `${path} ${typeof value}`;
    const paths = pathsIn(JSON.parse(formatProfile(profileOf('wasm', TAIL_CALLS), 'json')));
    expect(
      pathsIn(JSON.parse(saved(1))).filter((path) => !paths.includes(path) && !path.startsWith('.blocks.slowPaths')),
    ).toEqual([]);
  });

  test.each([
    ['"format": 2', '"format": 3', 'format 3 cannot be read'],
    ['"format": 2,', '', 'not a profile'],
    ['"executions": ', '"executions": -', 'blocks[0].executions must be a whole number'],
    ['"parent": 0', '"parent": 1', 'callTree.nodes[1].parent must be'],
    ['"format": 2,', '"format": 2', 'line 3: not valid JSON'],
  ])('%s changed to %s is refused', (from, to, message) => {
    expect(() => parseProfile(saved(2).replace(from, to))).toThrow(message);
  });
});
