// The code that is built with the package, and its copies in stitched regions, against QEMU's recorded results.
import { assemble, Cpu, Memory } from 'a64jit';
import { expect, test } from 'vitest';
import '../src/isa/instructions.js';
import { definitions } from '../src/isa/definition.js';
import { bitsReadBy } from '../src/isa/pattern.js';
import { statesFor } from './oracle/cases.js';
import { BASE, guest } from './support/guest.js';
import { loadCode, newMachine, State } from './support/machine.js';
import { Random } from './support/random.js';
import { recorded } from './support/recording.js';

const [CLREX] = assemble('clrex');
const isBase = ({ text }) => !/\b[bhsdqvzp]\d/.test(text);

test.each([
  ['prebuilt JavaScript', { engine: 'interpreter', prebuilt: true }, isBase],
  [
    'stitched WebAssembly',
    { engine: 'wasm', stitchThreshold: 0 },
    (entry) => isBase(entry) || entry.vectorLength === 128,
  ],
])("%s leaves QEMU's state", (_, options, isChosen) => {
  const cpu = newMachine(options);
  for (const entry of recorded.filter(isChosen)) {
    for (const [index, before] of statesFor(entry).entries()) {
      // The first run gives the form a function, if it has none, and the second stitches that.
      for (let run = 0; run < 2; run++) {
        loadCode(cpu, [entry.word]);
        cpu.execute([CLREX]);
        before.applyTo(cpu);
        const { reason, instructions } = cpu.step();
        expect([instructions === 1 ? 'end' : reason, State.of(cpu).digest], entry.text).toEqual([
          entry.reason,
          entry.digests[index],
        ]);
      }
    }
  }
  expect(cpu.stats.compilerFailures).toBe(0);
});

test('whether a form accepts a word depends only on the fields that it is seen to read', () => {
  const random = new Random(1);
  for (const { accepts, mask, bits, mnemonic } of definitions.flatMap((definition) => definition.enumerate())) {
    for (let draw = 0; accepts && draw < 20; draw++) {
      const word = bits | (random.word() & ~mask);
      const kept = mask | bitsReadBy(() => accepts(word));
      if (accepts((word & kept) | (random.word() & ~kept)) !== accepts(word))
        expect.fail(`${mnemonic}: ${word.toString(16)}`);
    }
  }
});

test.each(['js', 'wasm'])('with no room for its tables to grow, %s starts afresh and stays right', (engine) => {
  const buffer = new WebAssembly.Memory({ initial: 16, maximum: 16 });
  const cpu = new Cpu({ engine, memory: new Memory({ buffer }), stitchThreshold: 1 });
  const source = `1: ${'add x0, x0, #3; b .+4\n'.repeat(3000)} subs x1, x1, #1; b.ne 1b; brk #0`;
  cpu.memory.map(BASE, 0x60000);
  cpu.memory.write(BASE, assemble(source, { address: BASE }));
  [cpu.pc, cpu.x[1]] = [BASE, 5n];
  expect([cpu.run().reason, cpu.x[0]]).toEqual(['breakpoint', 45_000n]);
});

test.each(['js', 'wasm'])(
  'if the %s compiler throws, the code runs on the tier below, unless verify is on',
  (engine) => {
    const source = 'mov x1, #5000; 1: add x0, x0, #2; subs x1, x1, #1; b.ne 1b; ret';
    const [lenient, strict] = [false, true].map((verify) => guest(engine, source, { verify }).cpu);
    for (const cpu of [lenient, strict])
      cpu.execute(assemble('mov x1, #1; add x0, x0, #0; subs x1, x1, #1; b.ne #4; ret'));
    const [holder, name] = engine === 'js' ? [globalThis, 'Function'] : [WebAssembly, 'Module'];
    const real = holder[name];
    holder[name] = function () {
      throw new RangeError('out of luck');
    };
    try {
      expect(lenient.call(BASE, 0)).toBe(10_000n);
      expect(() => strict.call(BASE, 0)).toThrow('out of luck');
    } finally {
      holder[name] = real;
    }
    expect(lenient.stats.compilerFailures).toBeGreaterThan(0);
    expect(lenient.stats.lastCompilerFailure).toMatch(/^a64_region_.*out of luck/);
  },
);
