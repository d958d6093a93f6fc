import { assemble, Cpu, readTrace, recordTrace, replayTarmac } from 'a64jit';
import { describe, expect, test } from 'vitest';
import { CODE, DATA, ENGINES, loadCode, newMachine } from './support/machine.js';
import { assembleLines, randomInstruction, stateForPrograms } from './support/programs.js';
import { Random } from './support/random.js';

const SEEDS = Number(process.env.SEEDS ?? 2);

function recordingOf(cpu, action, options) {
  const pieces = [];
  const recorder = recordTrace(cpu, (bytes) => pieces.push(bytes), options);
  action(recorder);
  recorder.finish();
  return Buffer.concat(pieces);
}

function machineWith(source, options) {
  const cpu = newMachine(options);
  loadCode(cpu, assemble(source, { address: CODE }));
  cpu.pc = CODE;
  return cpu;
}

const SUM = 'mov x1, #0; 1: ldr x2, [x0], #8; add x1, x1, x2; subs x3, x3, #1; b.ne 1b; mov x0, x1; ret';

describe.each(Array.from({ length: SEEDS }, (_, seed) => seed))('random program %d', (seed) => {
  const random = new Random(seed);
  const vectorLength = [384, 128, 2048][seed % 3];
  const lines = Array.from({ length: 120 }, () =>
    randomInstruction(random, ['scalar', 'advsimd', 'sve', 'predicates', 'memory', 'memory']),
  );
  const cpu = newMachine({ vectorLength });
  stateForPrograms(random, vectorLength).applyTo(cpu);
  loadCode(cpu, assembleLines(lines));
  cpu.pc = CODE;
  const end = BigInt(CODE + lines.length * 4);
  const text = `${recordingOf(cpu, () => {
    // What faults is passed, as a signal handler might do.
    while (cpu.run({ until: end }).reason !== 'until') cpu.pc += 4n;
  })}`;

  test('replays to the same registers, with nothing adopted for want of a value', async () => {
    const { mismatch, adoptions, checked, cpu: replayed } = await replayTarmac(text);
    expect(mismatch).toBeUndefined();
    expect(adoptions.filter(({ reason }) => reason !== 'implementation')).toEqual([]);
    expect(checked).toBeGreaterThan(100);
    expect([replayed.x, replayed.z(1).u8, replayed.p(1)]).toEqual([cpu.x, cpu.z(1).u8, cpu.p(1)]);
  });

  test('has no false mismatch when its start state is only partly shown', async () => {
    const { mismatch, adopted } = await replayTarmac(
      text.replace(/^0 clk R .*/gm, (line) => (random.below(3) ? line : '')),
    );
    expect(mismatch).toBeUndefined();
    expect(adopted).toBeGreaterThan(0);
  });
});

test.each(ENGINES)('calls from the host are recorded whole on %s', async (engine) => {
  const cpu = machineWith(SUM, { engine, compileThreshold: 2 });
  cpu.memory.write(
    DATA,
    BigUint64Array.from({ length: 50 }, (_, i) => BigInt(i)),
  );
  const trace = recordingOf(cpu, () => [50, 10].forEach((count) => cpu.call(CODE, DATA, 0, 0, count)));
  const { checked, adopted, cpu: replayed } = await replayTarmac(trace);
  expect([checked, adopted, replayed.x[0]]).toEqual([2 * 3 + 60 * 4, 0, 45n]);
});

test('an instruction that the host runs again and again is recorded each time', async () => {
  const cpu = machineWith('add x0, x0, #1');
  const trace = recordingOf(cpu, () => [1, 2, 3].forEach(() => ((cpu.pc = CODE), cpu.step())));
  expect(await replayTarmac(trace)).toMatchObject({ checked: 3, adopted: 0, mismatch: undefined });
});

test("after a flush, the host may replace the last instruction's result", async () => {
  const cpu = machineWith('mov x0, #1; add x0, x0, #1');
  const trace = recordingOf(cpu, (recorder) => {
    cpu.step();
    recorder.flush();
    cpu.x[0] = 8n;
    cpu.step();
  });
  const { checked, cpu: replayed } = await replayTarmac(trace);
  expect([checked, replayed.x[0]]).toEqual([2, 9n]);
});

test('a compare-and-swap that fails, and keeps no result, is no mismatch', async () => {
  const cpu = machineWith('mov x0, #0x10000000; str x0, [x0]; cas xzr, x0, [x0]');
  const { mismatch, checked } = await replayTarmac(recordingOf(cpu, () => cpu.run({ maxInstructions: 3 })));
  expect([mismatch, checked]).toEqual([undefined, 3]);
});

test('only a system call is adopted', async () => {
  const cpu = machineWith('svc #0; add x0, x0, x5; svc #0; add x0, x0, #1; brk #0');
  cpu.on('svc', () => void (cpu.x[5] = 7n));
  const result = await replayTarmac(
    recordingOf(cpu, () => cpu.run(), { core: 'cpu3' }),
    { core: 'cpu3' },
  );
  expect(result).toMatchObject({ checked: 2, adoptions: [{ reason: 'call', count: 2 }], mismatch: undefined });
});

test("a recording has the fields that Arm's parser expects", () => {
  const cpu = machineWith('str q0, [x0]; cmp x0, x0');
  [cpu.x[0], cpu.v(0).u8[15]] = [BigInt(DATA), 0xab];
  const lines = `${recordingOf(cpu, () => cpu.run({ maxInstructions: 2 }))}`.split('\n');
  expect(lines.filter((line) => !line.startsWith('0 clk R '))).toEqual([
    '1 clk IT (1) 20000000 3d800000 O EL0t_n : str q0, [x0]',
    '1 clk MW8 10000000 0000000000000000',
    '1 clk MW8 10000008 ab00000000000000',
    '2 clk IT (2) 20000004 eb00001f O EL0t_n : cmp x0, x0',
    '2 clk R cpsr 60000000',
    '',
  ]);
});

test('raw words are those that were completed, in order', async () => {
  const cpu = machineWith('mov x1, #2; 1: subs x1, x1, #1; b.ne 1b; ldr x0, [x1]');
  const { value } = await readTrace(recordingOf(cpu, () => cpu.run(), { format: 'bin' })).next();
  expect([...value.words]).toEqual([0xd2800041, 0xf1000421, 0x54ffffe1, 0xf1000421, 0x54ffffe1]);
  expect(() => recordTrace(new Cpu(), () => {}, { format: 'hex' })).toThrow('tarmac, bin');
});
