// The GDB stub, spoken to in the remote protocol.
import { assemble, Cpu, GdbStub } from 'a64jit';
import { describe, expect, test } from 'vitest';
import { ENGINES } from './support/machine.js';
import { Random } from './support/random.js';

const PROGRAM = `
  mov x1, #0x2000
  1: add x0, x0, #1; cmp x0, #1000; b.ne 1b
  stp x0, x0, [x1]
  ldr x2, [x1, #8]
  2: cbz x3, 2b
  ldr x2, [x3]`;

const sum = (text) => (Buffer.from(text, 'latin1').reduce((a, b) => a + b, 0) & 0xff).toString(16).padStart(2, '0');
const packet = (text) => Buffer.from(`$${text}#${sum(text)}`, 'latin1');

function connect(options) {
  const cpu = new Cpu(options);
  cpu.memory.map(0x1000, 0x2000);
  cpu.memory.write((cpu.pc = 0x1000), assemble(PROGRAM));
  const session = { cpu, heard: '', onReply() {} };
  session.stub = new GdbStub(cpu, (bytes) => {
    const text = Buffer.from(bytes).toString('latin1');
    session.heard += text;
    if (/^\$(?!O[\da-f])/.test(text)) session.onReply(text.slice(1, -3));
  });
  session.ask = (text) => new Promise((resolve) => ((session.onReply = resolve), session.stub.receive(packet(text))));
  return session;
}

describe.each(ENGINES)('the %s engine', (engine) => {
  test('stops at breakpoints, watchpoints, Ctrl-C and faults', async () => {
    const session = connect({ engine, compileThreshold: 2 });
    const { cpu, ask, stub } = session;
    await ask('Z0,1010,4');
    expect([await ask('c'), cpu.pc, cpu.x[0]]).toEqual(['T05thread:1;', 0x1010n, 1000n]);
    expect(cpu.stats.instructions[engine]).toBeGreaterThan(2000);
    for (const text of ['z0,1010,4', 'Z2,200a,2', 'Z3,2008,8']) await ask(text);
    expect([await ask('vCont;c'), await ask('p20')]).toEqual(['T05watch:200a;thread:1;', '1010000000000000']);
    expect([await ask('s'), await ask('p20'), await ask('m2008,2')]).toEqual([
      'T05thread:1;',
      '1410000000000000',
      'e803',
    ]);
    expect(await ask('c')).toBe('T05rwatch:2008;thread:1;');
    setTimeout(() => stub.receive(Uint8Array.of(3)));
    expect([await ask('c'), cpu.pc]).toEqual(['T02thread:1;', 0x1018n]);
    await ask('P3=0100000000000000');
    expect(await ask('c')).toBe('T0bthread:1;');
    expect(session.heard).toContain(Buffer.from('cannot read 0x1').toString('hex'));
    expect([await ask('D'), await stub.finished]).toEqual(['OK', 'detached']);
  });
});

test('registers and memory are read and written', async () => {
  const { cpu, ask } = connect({ vectorLength: 384 });
  await ask(`P23=${'01'.repeat(47)}ff`);
  await ask('P21=00000060');
  expect([cpu.z(1).i8[47], cpu.nzcv, await ask('p55')]).toEqual([-1, 6, '0600000000000000']);
  const all = await ask('g');
  cpu.z(1).u8.fill(0);
  expect([await ask(`G${all}`), cpu.z(1).u8[46]]).toEqual(['OK', 1]);
  expect([await ask('X2ffd,3:}]}\x03\xff'), await ask('m2ffd,10')]).toEqual(['OK', '7d23ff']);
  for (const text of ['m3000,1', 'M2000,2:00', 'M2fff,2:0000', 'p57', 'P0=1', 'P55=0200000000000000', 'mx'])
    expect([text, await ask(text)]).toEqual([text, 'E01']);
  expect(await ask('qUnheardOf')).toBe('');
});

test('a damaged packet is asked for again, and a reply is repeated', () => {
  const session = connect();
  for (const byte of Buffer.from('$qC#00$qC#b4-')) session.stub.receive(Uint8Array.of(byte));
  session.stub.receive(packet('q'.repeat(40_000)));
  expect(session.heard).toBe('-+$QC1#c5$QC1#c5-');
});

test("a hook's error ends the session", async () => {
  const { cpu, stub } = connect();
  cpu.on('write', () => expect.fail('from the hook'));
  stub.receive(packet('c'));
  await expect(stub.finished).rejects.toThrow('from the hook');
});

test('no bytes make it throw, or leave it deaf', async () => {
  const random = new Random(1);
  const { stub, ask } = connect({ engine: 'interpreter' });
  const starts =
    'm M X p P G Z0, Z2, Z4, z3, s S05; qXfer:features:read:target.xml: qXfer:auxv:read:: Hg Hc T vCont;s vCont;s: qThreadExtraInfo,'.split(
      ' ',
    );
  const pieces = [
    '0',
    '1',
    '4',
    '20',
    '1000',
    '2ffc',
    'f'.repeat(16),
    'f'.repeat(17),
    '-1',
    '',
    '}',
    '\xff',
    '00'.repeat(8),
  ];
  for (let round = 0; round < Number(process.env.SEEDS ?? 3000); round++) {
    const [a, b, c] = [0, 1, 2].map(() => random.pick(pieces));
    const bytes = packet(random.pick(starts) + random.pick([a, `${a},${b}`, `${a},${b}:${c}`, `${a}=${b}`]));
    if (random.chance(0.2)) bytes[random.below(bytes.length)] = random.below(256);
    stub.receive(random.chance(0.05) ? random.fill(new Uint8Array(40)) : bytes);
    await null;
  }
  await new Promise((resolve) => setTimeout(resolve));
  expect(await Promise.race([ask('qC'), stub.finished])).toBe('QC1');
});
