import { assemble, Cpu, formatProfile } from 'a64jit';
import { describe, expect, test } from 'vitest';
import { BASE, guest, RAM } from './support/guest.js';
import { ENGINES, newMachine, randomState } from './support/machine.js';
import { Random } from './support/random.js';
import { recorded } from './support/recording.js';

const totalOf = ({ blocks }) => blocks.reduce((sum, { length, executions }) => sum + length * executions, 0);

describe.each(ENGINES)('the %s engine', (engine) => {
  test('counts blocks, functions and the mix exactly', () => {
    const { cpu } = guest(
      engine,
      'mov x9, x30; mov x1, #500; b 1f; 1: bl leaf; subs x1, x1, #1; b.ne 1b; ret x9; leaf: add v0.4s, v0.4s, v1.4s; ret',
    );
    cpu.call(BASE);
    cpu.startProfile({
      symbols: new Map([
        ['outer', BASE],
        ['leaf', BASE + 28n],
      ]),
    });
    cpu.call(BASE);
    const profile = cpu.stopProfile();
    expect(profile.blocks.find(({ symbol }) => symbol === 'leaf')).toMatchObject({
      address: BASE + 28n,
      length: 2,
      executions: 500,
      engine,
      compiled: engine !== 'interpreter',
    });
    expect([totalOf(profile), profile.instructions]).toEqual([2504, 2504]);
    expect(Object.fromEntries(profile.functions.map(({ name, instructions }) => [name, instructions]))).toEqual({
      outer: 1504,
      leaf: 1000,
    });
    expect(profile.mix).toContainEqual({ mnemonic: 'add', unit: 'advsimd', count: 500 });
    expect(profile.blocks.reduce((sum, { share }) => sum + share, 0)).toBeCloseTo(1);
  });

  test('adds up through limits, faults, system calls and evictions', () => {
    const source =
      '1: add x1, x1, #24; str x0, [sp, #-8]; ldr x2, [sp, #-8]; add x2, x2, x1; ldr x3, [x2]; svc #0; b 1b';
    const { cpu } = guest(engine, source, { cacheSize: 5000 });
    cpu.on('svc', () => {});
    cpu.x[1] = RAM;
    cpu.startProfile();
    let completed = 0;
    for (let stop; stop?.reason !== 'fault'; completed += stop.instructions) stop = cpu.run({ maxInstructions: 103 });
    expect([totalOf(cpu.stopProfile()), completed]).toEqual([341 * 7 + 4, 341 * 7 + 4]);
  });

  test('counts a block once although a limit has paused it half way', () => {
    const { cpu } = guest(engine, '1: add x0, x0, #1; add x1, x1, #1; add x2, x2, #1; b 1b', { compileThreshold: 100 });
    cpu.startProfile();
    for (let slice = 0; slice < 40; slice++) cpu.run({ maxInstructions: 51 });
    expect(cpu.stopProfile().blocks).toMatchObject([{ length: 4, executions: 510 }]);
  });

  test('counts traces, cold and compiled', () => {
    const cpu = new Cpu({ engine, compileThreshold: 50 });
    const loop = [...assemble('add x0, x0, #1; cmp x0, #0; b.ne #-8')];
    cpu.startProfile();
    cpu.translate(assemble('add z0.b, z0.b, #1; nop')).run(70);
    cpu.execute(Array.from({ length: 400 }, () => loop).flat());
    for (const word of [...loop, ...loop]) cpu.execute([word]);
    const profile = cpu.stopProfile();
    expect(totalOf(profile)).toBe(140 + 1206);
    expect(profile.blocks).toContainEqual(expect.objectContaining({ length: 2, executions: 70, engine }));
    expect(profile.blocks[0]).toMatchObject({ address: 560n, length: 3 });
  });

  test('says which instructions made a NaN, overflowed or underflowed, how often, and which did first', () => {
    // The largest single squared overflows, the least squared underflows, and zero over zero is invalid.
    const source = `mov w2, #0x7f7fffff; dup v1.4s, w2; movi v2.4s, #0x80, lsl #16; mov x1, #50; b 1f
      1: fadd v3.4s, v2.4s, v2.4s; fmul s4, s2, s2; tbnz x1, #0, 2f; fmul v5.4s, v1.4s, v1.4s; fdiv d6, d7, d7
      2: subs x1, x1, #1; b.ne 1b; ret`;
    const { cpu } = guest(engine, source);
    cpu.startProfile({ lanes: true });
    cpu.call(BASE);
    const profile = cpu.stopProfile();
    const table = formatProfile(profile, 'table');
    expect(table).toMatch(
      /fmul s4, s2, s2 +7 +0 +0 +50\n.*fmul v5.4s, v1.4s, v1.4s +9 +0 +25 +0\n.*fdiv d6, d7, d7 +10 +25 +0 +0/,
    );
  });

  test('counts lanes that start to saturate late, in a block that a device keeps cutting short', () => {
    // Lane 0 passes 32,767 in round 128, and lane 1 in round 64. Three of sixteen lanes are active.
    const source = `ptrue p0.h, vl3; index z1.h, #1, #1; lsl z1.h, z1.h, #8; ptrue p1.h, vl2; sel z1.h, p1, z1.h, z0.h; b 1f
      1: st1h z2.h, p0, [x0]; ldr x2, [x0, #32]; ldr x3, [x2]; sqadd z0.h, p0/m, z0.h, z1.h; eor x2, x2, x4; str x2, [x0, #32]
      subs x1, x1, #1; b.ne 1b; ret`;
    const { cpu } = guest(engine, source, { vectorLength: 256 });
    cpu.memory.mapDevice(0x9000_0000, 0x1000, { read: () => 0, write() {} });
    cpu.memory.write(RAM + 32n, BigUint64Array.of(RAM));
    cpu.x[4] = RAM ^ 0x9000_0000n;
    cpu.startProfile({ lanes: true });
    cpu.call(BASE, RAM, 400);
    const profile = cpu.stopProfile();
    const table = formatProfile(profile, 'table');
    expect(table).toMatch(new RegExp(`sqadd .* 18.8% +${400 - 63} +${400 - 63 + 400 - 127} +0-1\n`));
    const counted = profile.blocks
      .flatMap(({ lanes }) => lanes)
      .filter(({ assembly }) => /^(st1h|sqadd)/.test(assembly));
    const sum = (field) => counted.reduce((total, lanes) => total + lanes[field], 0);
    expect([sum('executions'), sum('activeLanes')]).toEqual([800, 800 * 3]);
  });

  test('counts saturating and active lanes', () => {
    const source =
      'index z1.h, #0, #1; lsl z1.h, z1.h, #11; mov x1, #100; b 1f; 1: ptrue p0.h, vl8; ptrue p1.h; sqadd z0.h, z1.h, z1.h; sqadd z0.h, p0/m, z0.h, z0.h; subs x1, x1, #1; b.ne 1b; ret';
    const { cpu } = guest(engine, source, { vectorLength: 256 });
    cpu.startProfile({ lanes: true });
    cpu.call(BASE);
    expect(cpu.stopProfile().blocks[0].lanes).toMatchObject([
      {
        index: 2,
        lanes: 16,
        activeLanes: 1600,
        saturations: 100,
        saturatedLanes: 800,
        clipped: [8, 9, 10, 11, 12, 13, 14, 15],
      },
      { index: 3, lanes: 16, activeLanes: 800, saturations: 100, saturatedLanes: 400, clipped: [4, 5, 6, 7] },
    ]);
  });
});

test('every engine counts the same lanes, for each shape of saturating instruction', () => {
  const shapeOf = ({ text }) =>
    text
      .split(',')[0]
      .replace(/^[su]*q/, '')
      .replace(/([ vzbhsdxw])\d+/, '$1');
  const saturating = recorded.filter(({ text }) => /^[su]+q/.test(text));
  const words = Uint32Array.from(new Map(saturating.map((entry) => [shapeOf(entry), entry.word])).values());
  const [expected, ...others] = ENGINES.map((engine) => {
    const cpu = newMachine({ engine, vectorLength: 256 });
    randomState(new Random(1), 256).applyTo(cpu);
    cpu.startProfile({ lanes: true });
    cpu.translate(words).run();
    return cpu.stopProfile().blocks.flatMap(({ lanes }) => lanes);
  });
  expect(expected.filter(({ saturations }) => saturations > 0).length).toBeGreaterThan(50);
  for (const actual of others) expect(actual).toEqual(expected);
});

test.each([4, 1e9])(
  'counts every underflow although its flag is set, with a compileThreshold of %d',
  (compileThreshold) => {
    const { cpu } = guest('wasm', 'movi v2.4s, #0x80, lsl #16; 1: fmul s4, s2, s2; subs x0, x0, #1; b.ne 1b; ret', {
      compileThreshold,
    });
    cpu.startProfile({ lanes: true });
    cpu.call(BASE, 4000);
    expect(formatProfile(cpu.stopProfile(), 'table')).toMatch(/fmul s4, s2, s2 +2 +0 +0 +4,000\n/);
  },
);

test('ranks by instructions, and shows host time apart', () => {
  const { cpu } = guest('js', 'svc #0; mov x1, #99; b 1f; 1: subs x1, x1, #1; b.ne 1b; ret');
  cpu.on('svc', () => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20));
  cpu.startProfile({
    symbols: new Map([
      ['slow', BASE],
      ['busy', BASE + 12n],
    ]),
  });
  cpu.call(BASE);
  const profile = cpu.stopProfile();
  expect([profile.blocks[0].symbol, profile.functions[0].name]).toEqual(['busy', 'busy']);
  expect(profile.blocks[0].warmUpTime).toBeGreaterThan(0);
  expect(profile.blocks.find(({ address }) => address === BASE).warmUpTime).toBe(0);
  expect(formatProfile(profile, 'table')).toMatch(
    /instructions\n98.0% .* busy [^]*host time \(js\): .* running, .* warming up, .* translating/,
  );
});

test('a symbol stays text in every output, and out of generated code', () => {
  const name = '</script>\nevil*/';
  const { cpu } = guest('js', 'mov x1, #99; 1: subs x1, x1, #1; b.ne 1b; ret');
  cpu.startProfile({ symbols: new Map([[name, BASE]]) });
  cpu.call(BASE);
  const profile = cpu.stopProfile();
  expect(profile.code[0].source).not.toContain('evil');
  expect(formatProfile(profile, 'table')).toContain('</script>\\u{a}evil');
  expect(formatProfile(profile, 'html', name).match(/<\/script>/g)).toHaveLength(1);
  expect(JSON.parse(formatProfile(profile, 'json')).functions[0].name).toBe(name);

  const { nodes, samples, timeDeltas, endTime } = JSON.parse(formatProfile(profile, 'cpuprofile'));
  expect([nodes[1].callFrame.functionName, samples.length, timeDeltas.reduce((a, b) => a + b)]).toEqual([
    name,
    timeDeltas.length,
    endTime,
  ]);
  expect(nodes.flatMap(({ children }) => children).sort()).toEqual(
    nodes
      .slice(1)
      .map(({ id }) => id)
      .sort(),
  );
});
