import { execFileSync } from 'node:child_process';
import { parse } from 'acorn';
import { assemble, Cpu } from 'a64jit';
import { describe, expect, test } from 'vitest';
import { ENGINES } from './support/machine.js';

const repeat = (words, times) => Array.from({ length: times }, () => [...words]).flat();

describe.each(ENGINES)('the %s engine', (engine) => {
  test('a block runs, shows its stages, and comes from the cache the second time', () => {
    const cpu = new Cpu({ engine, vectorLength: 512, comments: true });
    cpu.z(1).i16.fill(16384);
    const block = cpu.translate(assemble('sqrdmlah z0.h, z1.h, z1.h'));
    expect([block.run(), cpu.z(0).i16[31]]).toEqual([{ reason: 'end', pc: 4n, instructions: 1 }, 8192]);
    expect([block.engine, block.assembly, block.ir]).toEqual([
      engine,
      'sqrdmlah z0.h, z1.h, z1.h\n',
      expect.stringContaining('saturate.i16'),
    ]);
    expect(block.source).toMatch(
      { interpreter: /^$/, js: /function a64_trace.*\/\/ sqrdmlah z0.h/s, wasm: /;; sqrdmlah.*i16x8\.q15mulr/s }[
        engine
      ],
    );
    if (engine === 'js') parse(block.source, { ecmaVersion: 2020, allowReturnOutsideFunction: true });
    cpu.translate(assemble('sqrdmlah z0.h, z1.h, z1.h'));
    expect(cpu.stats.cache).toMatchObject({ hits: 1, misses: 1 });
    cpu.vectorLength = 1024;
    cpu.z(1).i16.fill(16384);
    block.run(2);
    expect([cpu.z(0).i16[0], cpu.z(0).i16[63]]).toEqual([24576, 16384]);
  });

  test('a branch moves pc and the link register, but the next word is the next in the trace', () => {
    const cpu = new Cpu({ engine });
    const block = cpu.translate(assemble('bl #0x100; add x0, x0, #1; cbz xzr, #8; adr x1, #0'));
    expect(block.run(2)).toEqual({ reason: 'end', pc: 0x220n, instructions: 8 });
    expect([cpu.x[0], cpu.x[1], cpu.x[30]]).toEqual([2n, 0x21cn, 0x114n]);
  });

  test('a stop keeps all that came before it', () => {
    const cpu = new Cpu({ engine, compileThreshold: 10 });
    const words = [...repeat(assemble('add x0, x0, #1; add x1, x1, x0'), 500), 0, ...assemble('add x0, x0, #1')];
    expect([cpu.execute(words), cpu.x[1]]).toEqual([
      { reason: 'undefined', pc: 4000n, instructions: 1000, word: 0, immediate: 0 },
      125_250n,
    ]);
  });

  test('a long block is cut into functions, and a fault in one is precise', () => {
    const cpu = new Cpu({ engine, vectorLength: 2048 });
    cpu.memory.map(0, 4096, 'rw');
    const words = assemble(
      `${'add z0.b, z0.b, #1; zip1 z1.b, z1.b, z0.b; add x0, x0, #1\n'.repeat(150)} str x0, [x0]; nop`,
    );
    expect(cpu.translate(words).run(99)).toMatchObject({ reason: 'fault', instructions: 27 * 452 + 450 });
    expect(cpu.z(0).u8[255]).toBe((28 * 150) % 256);
  });
});

describe.each(['js', 'wasm'])('an unrolled loop, with the %s engine', (engine) => {
  const loop = assemble('add x0, x0, #1; add x1, x1, x0; eor x2, x2, x1; add x0, x0, #1; add x1, x1, x0');

  test.each([1_000_000, 4099, 61])('is compiled, in chunks of %i words, and a changed word is noticed', (chunk) => {
    const words = Uint32Array.from(repeat(loop, 6000));
    words[20_003] = assemble('add x0, x0, #77')[0];
    const [cpu, plain] = [new Cpu({ engine, compileThreshold: 100 }), new Cpu({ engine: 'interpreter' })];
    for (let at = 0; at < words.length; at += chunk) cpu.execute(words.subarray(at, at + chunk));
    plain.execute(words);
    expect([...cpu.x, cpu.pc]).toEqual([...plain.x, plain.pc]);
    expect(cpu.stats.cache.hits).toBeGreaterThan(1);
    expect(cpu.stats.cache.misses).toBeLessThan(8);
  });
});

test.each([
  [['--disallow-code-generation-from-strings'], 'wasm', 'js'],
  [['--no-expose-wasm'], 'js', 'wasm'],
  [['--disallow-code-generation-from-strings', '--no-expose-wasm'], 'interpreter', 'js'],
])('under node %s, auto becomes %s, and %s is an error', (flags, chosen, forbidden) => {
  const script = `import { Cpu, assemble } from 'a64jit';
    const cpu = new Cpu();
    cpu.translate(assemble('add z0.s, z0.s, #3')).run(5);
    try { new Cpu({ engine: '${forbidden}' }); } catch (error) { console.log(cpu.engine, cpu.z(0).u32[3], error.message); }`;
  expect(execFileSync(process.execPath, [...flags, '--input-type=module', '-e', script], { encoding: 'utf8' })).toMatch(
    new RegExp(`^${chosen} 15 .*does not allow`),
  );
});
