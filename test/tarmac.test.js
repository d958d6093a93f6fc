// Each trace here is written from the architecture's rules, in a spelling that Arm's parser or gem5's writer has.
import { assemble, InputError, replayTarmac } from 'a64jit';
import { describe, expect, test } from 'vitest';

const digits = (number) => number.toString(16).padStart(8, '0');

/** A line that starts with a small letter is assembly, and stands for the next instruction's record. */
function trace(lines, prefix = '1 clk') {
  let address = 0x1000 - 4;
  const spell = (line) => {
    if (/^[\s\d]/.test(line)) return line;
    if (!/^[a-z]/.test(line)) return `${prefix} ${line}`;
    const [word] = assemble(line, { address: (address += 4) });
    return `${prefix} IT (1) ${digits(address)} ${digits(word)} O EL0t_n : ${line}`;
  };
  return ['mov x0, #0x2000', 'R X0 0000000000002000', ...lines].map(spell).join('\n');
}

const replay = (lines, { prefix, ...options } = {}) =>
  replayTarmac(trace(lines, prefix), {
    engine: 'interpreter',
    onWarning: ({ message }) => expect.fail(message),
    ...options,
  });

async function outcome(lines, options) {
  const { mismatch, adoptions } = await replay(lines, options);
  return (
    mismatch?.message.split('\n')[0] ?? (adoptions.map(({ reason, count }) => `${count} ${reason}`).join() || 'checked')
  );
}

const ONES = ['movi v0.16b, #1', `R q0 ${'01'.repeat(16)}`];
const WIDE = ['mov x1, #-2', 'R X1 fffffffffffffffe'];

// In each, the digit after the `!` is the one to make wrong.
describe.each([
  ['groups of digits', ['mov x1, #-2', 'R X1 ffffffff fffffff!e']],
  ['a colon in a value', ['mov x1, #-2', 'R X1 ffffffff:fffffff!e']],
  ['a bank and a remark', ['mov x1, #2', 'R X1 (USR) 000000000000000!2 (two)']],
  ['E for X', ['mov x15, #2', 'R E15 000000000000000!2']],
  ['a short value', ['mov x1, #2', 'R X1 !2']],
  ['too few dashes', [...WIDE.slice(0, 1), 'R X1 --------', 'add x2, x1, #4', 'R X2 000000000000000!2']],
  ['one unknown digit', ['mov x1, #0x123', 'R X1 00000000000001-!3']],
  ['the stack pointer', ['mov sp, x0', 'R SP_EL0 00000000 0000!2000']],
  ['flag letters', ['cmp x0, #0', 'R cpsr !20000000 __C_']],
  ['a cpsr of nine digits', ['cmp x0, #0', 'R cpsr 1!220023cd']],
  ['an FPCR of two words', ['mov x1, #0x400000', 'R X1 400000', 'msr fpcr, x1', 'R FPCR 00000000:00!400000']],
  [
    'halves of a vector',
    [...ONES, 'add v1.16b, v0.16b, v0.16b', `R V1<127:64> 0!2${'02'.repeat(7)}`, `R V1<63:0> ${'02'.repeat(8)}`],
  ],
  ['short zeros in halves', ['fmov d5, x0', 'R V5<63:0> 0000000000002000', 'R V5<127:64> 0000000!0']],
  ['dashes for half a vector', ['fmov d0, x0', 'R Q0 -------- -------- 00000000 0000!2000']],
  ['a register that is logged twice', ['ldr x1, [x0], #8', 'MR8 2000 5', 'R X0 2000', 'R X1 5', 'R X0 200!8']],
  ['two numbers for 16 bytes', [...WIDE, 'stp x0, x1, [x0]', 'MW16 00002000 fffffffffffffff!e 0000000000002000']],
  ['two physical addresses', ['ldr x1, [x0]', 'MR8 2000:0000800070fc_NS,000080009000_NS 00000000_00000005', 'R X1 !5']],
  ['R04 and W04 X', ['ldr w1, [x0]', 'R04 2000 00000005', 'R X1 5', 'str w1, [x0]', 'W04 X 2000 0000000!5']],
  ['a bus in memory order', ['str w0, [x0]', 'MNR4O__I 1008 f7ffffcb', 'MNW4___D 2000 00!200000']],
  ['an exclusive pair', ['ldxr x1, [x0]', 'MR8X 2000 5', 'R X1 !5', 'stxr w2, x1, [x0]', 'MW8X 2000 5', 'R X2 0']],
  ['an atomic addition', ['ldadd x0, x1, [x0]', 'MR8 2000 5', 'MW8 2000 200!5', 'R X1 5']],
  ['a comparison that swaps nothing', ['cas x0, x0, [x0]', 'MR8 2000 5', 'R X0 !5']],
  [
    'a store across two blocks of memory',
    ['mov x1, #0xfffffffc', 'R X1 fffffffc', 'str x1, [x1, #1]', 'MW8 fffffffd 0000000!0fffffffc'],
  ],
  [
    'a tag that the trace leaves out',
    ['movk x0, #0x5a00, lsl #48', 'R X0 5a00000000002000', 'strh w0, [x0]', 'MW2 2000 !2000'],
  ],
  [
    'a tag that the trace shows',
    ['movk x0, #0x5a00, lsl #48', 'R X0 5a00000000002000', 'ldrb w1, [x0]', 'MR1 5a00000000002000 07', 'R X1 !7'],
  ],
  [
    'a tagged branch',
    [
      'movk x0, #0x5a00, lsl #48',
      'R X0 5a00000000002000',
      'br x0',
      '2 clk IT (2) 2000 d2800021 O EL0t : MOV',
      'R X1 !1',
    ],
  ],
  ['the address in parentheses', ['6 cs IT (0000000000001004) d2800021 O  ---_- :  mov x1,#1', 'R X1 !1']],
  [
    'an address and a count in parentheses',
    ['3041cyc IF (00001004:00000006) 00001004 d2800021 O EL0t : MOV', 'R X1 !1'],
  ],
  ['no parentheses', ['1.5 ns IT 00001004:000080001004_NS d2800021 O EL0t : MOV', 'R X1 !1']],
  [
    'remarks between records',
    [
      'mov x1, #1',
      'CADI E simulation_stopped',
      'SIGNAL: SIGNAL=Abort STATE=N',
      'R DC CISW 00000000:00000000',
      'E DebugEvent_Halt 0',
      'R X1 !1',
    ],
  ],
  [
    'rows of a store',
    [
      '2 ps ES (0000000000001004:a9008000) O el0t_n: STP',
      '   ST 0000000000002010  ........ ........ 00000000 00002000  NS:0000000000002010 NM ISH',
      ' 00002000 00000000 0000!2000 ........ ........  NS:0000000000002000',
    ],
  ],
  ['a stored byte that is unknown', ['strh w0, [x0]', 'ST 2000 ........ ........ ........ ....!20##']],
  [
    'active lanes',
    [
      'ptrue p0.s, vl2',
      'R P0 00000011',
      'index z0.s, #1, #1',
      'R Z0 ' + [8, 7, 6, 5, 4, 3, 2, 1].map(digits).join('_'),
      'st1w z0.s, p0, [x0]',
      'MW4 2000 00000001',
      'MW4 2004 0000000!2',
    ],
  ],
  [
    'a gather',
    [
      'ptrue p0.d',
      'R P0 0101',
      'index z0.d, #8, #-8',
      'R Z0 0000000000000000_0000000000000008',
      'ld1d z1.d, p0/z, [x0, z0.d]',
      'MR8 2008 7',
      'MR8 2000 9',
      'R Z1 0000000000000009_000000000000000!7',
    ],
  ],
  ['a length that a later vector shows', ['rdvl x1, #1', 'R X1 !20', 'ptrue p0.b', 'R P0 ffffffff']],
  ['a length that only results show', ['cntb x1', 'R X1 30', 'cntd x2', 'R X2 !6']],
  [
    'QC, whatever FPSR was',
    [
      'movi v0.16b, #127',
      `R q0 ${'7f'.repeat(16)}`,
      'sqadd v0.16b, v0.16b, v0.16b',
      `R q0 ${'7f'.repeat(16)}`,
      'R FPSR 0!8000010',
    ],
  ],
])('%s', (_, lines) => {
  test('is checked', async () => expect(await outcome(lines.map((line) => line.replace('!', '')))).toBe('checked'));

  test('is caught when it is wrong', async () => {
    const wrong = lines.map((line) => line.replace(/!(.)/, (_, digit) => (digit === '0' ? '1' : '0')));
    expect(await outcome(wrong)).toMatch(/differs from the trace/);
  });
});

test('a vector that is adopted in halves is known', async () => {
  const halves = (n, high, low) => [`R V${n}<63:0> ${low.repeat(8)}`, `R V${n}<127:64> ${high.repeat(8)}`];
  const start = ['add v1.16b, v0.16b, v0.16b', ...halves(1, '02', '02'), 'add v2.16b, v1.16b, v1.16b'];
  expect(await outcome([...start, ...halves(2, '04', '04')])).toBe('1 register');
  expect(await outcome([...start, ...halves(2, '04', '09')])).toBe('v2 differs from the trace');
});

test.each([
  ['1 call,1 register', ['svc #0', 'add x1, x0, #1', 'R X1 7']],
  [
    '1 unsupported',
    [
      '2 clk IT (2) 1004 d5384241 O EL1h : MRS x1,CurrentEL',
      'R X1 4',
      '3 clk IT (3) 1008 91000422 O EL1h : ADD',
      'R X2 5',
    ],
  ],
  ['1 exception', ['ldr x1, [x0]', 'MR8 2000 (ABORTED)', '2 clk IT (2) 8000 d503201f O EL1h : NOP']],
  [
    'checked',
    ['mov x1, #1', 'R X1 1', 'E 1008 00000080 CoreEvent_IRQ', 'R cpsr 3c5', '2 clk IT (2) 8000 d503201f O EL1h : NOP'],
  ],
  ['1 memory', ['ldr x1, [x0]', 'R X1 7', 'add x2, x1, #1', 'R X2 8']],
  ['1 implementation', ['mov x30, x0', 'R X30 2000', 'paciasp', 'R X30 0031000000002000']],
  ['1 implementation', ['ldxr x1, [x0]', 'MR8 2000 5', 'R X1 5', 'stxr w2, x1, [x0]', 'R X2 1']],
  ['1 vectorLength', ['cntb x1, vl8', 'R X1 8']],
  ['the replay loads from 0x2004, which the trace does not show', ['ldr x1, [x0]', 'MR4 2000 5', 'R X1 5']],
  ['the replay stores to 0x2004, which the trace does not show', ['str x0, [x0]', 'MW4 2000 2000']],
  ['the trace stores to 0x2000, but the replay stores nothing', ['nop', 'MW4 2000 2000']],
  ['the replay changes x0 to 0x1, and the trace shows no write to it', ['mov x0, #1']],
  [
    "the trace's vector length of 256 bits differs from the 128 that was asked for",
    ['ptrue p0.b', 'R P0 ffffffff'],
    { vectorLength: 128 },
  ],
  ['x1 differs from the trace', ['add x1, sp, #1', 'R X1 2'], { registers: { sp: 16 } }],
])('case %#: %s', async (expected, lines, options) => expect(await outcome(lines, options)).toBe(expected));

test('the result says what was adopted, and where the trace is wrong', async () => {
  expect(await replay(['add x1, x9, #1', 'R X1 7', 'add x2, x1, #1', 'R X2 9'])).toMatchObject({
    instructions: 2,
    checked: 1,
    adopted: 1,
    adoptions: [{ reason: 'register', count: 1, line: 3, instruction: 'add x1, x9, #0x1' }],
    mismatch: {
      line: 6,
      address: 0x1008n,
      word: 0x91000422,
      message: expect.stringContaining('input x1 = 0x0000000000000007'),
    },
  });
});

describe('floating point', () => {
  const single = (n, bits) => `R q${n} ${bits.padStart(32, '0')}`;
  // One third lies between 0x3eaaaaaa and 0x3eaaaaab, and is nearer the second.
  const third = (bits, ...more) => [
    'fmov s0, #1.0',
    single(0, '3f800000'),
    'fmov s1, #3.0',
    single(1, '40400000'),
    'fdiv s2, s0, s1',
    single(2, bits),
    ...more,
  ];
  test.each([
    ['checked', third('3eaaaaab', 'R FPSR 00000010')],
    ['1 fpcr', third('3eaaaaaa')],
    ['q2 differs from the trace', third('3eaaaaac')],
    ['q2 differs from the trace', third('3eaaaaaa'), { fpcr: 0 }],
    ['checked', third('3eaaaaaa'), { fpcr: 0xc00000 }],
    ['checked', ['R FPCR 00c00000', ...third('3eaaaaaa')]],
    ['q2 differs from the trace', ['R FPCR 00c00000', ...third('3eaaaaab')]],
    ['1 implementation', ['R FPCR 00000002', ...third('3eaaaaac')]],
    ['fpsr differs from the trace', third('3eaaaaab', 'R FPSR 00000001')],
    ['checked', third('3eaaaaab', 'R FPSR 00000011')],
    ['fpsr differs from the trace', third('3eaaaaab', 'R FPSR 00000011'), { fpsr: 0 }],
    [
      'the replay changes fpsr to 0x12, and the trace shows no write to it',
      third('3eaaaaab', 'R FPSR 00000010', 'movi d3, #0', single(3, '0'), 'fdiv s4, s0, s3', single(4, '7f800000')),
    ],
  ])('case %#: %s', async (expected, lines, registers) => expect(await outcome(lines, { registers })).toBe(expected));
});

describe('gem5', () => {
  const low = (value) => value.padStart(32, '0');
  test.each([
    ['checked', [...ONES, 'str q0, [x0]', `MW16 00002000:000000002000 ${low('01'.repeat(8))}`]],
    [
      'the store to 0x2000 differs from the trace',
      [...ONES, 'str q0, [x0]', `MW16 00002000:000000002000 ${low('02'.repeat(8))}`],
    ],
    [
      '1 memory',
      ['ldr q1, [x0]', `MR16 00002000:000000002000 ${low('5')}`, 'R Z1 00000001_00000000_00000000_00000005'],
    ],
    [
      '1 memory',
      [
        'ldp q1, q2, [x0]',
        `MW16 00002000:000000002000 ${low('5')}`,
        `MW16 00002010:000000002010 ${low('6')}`,
        `R Z1 ${low('1')}`,
        `R Z2 ${low('2')}`,
      ],
    ],
    ['checked', ['ptrue p0.b', 'R P0 0101', 'cntp x1, p0, p0.b', 'R W1 00000010']],
    [
      'checked',
      [
        'ldrsb x1, [x0]',
        'MR1 00002000:000000002000 ffffffffffffff80',
        'R W1 ffffff80',
        'add x2, x1, #0',
        'R X2 ffffffffffffff80',
      ],
    ],
    ['2 register', ['ldrsb x1, [x9]', 'R W1 ffffff80', 'add x2, x1, #0', 'R X2 ffffffffffffff80']],
  ])('case %#: %s', async (expected, lines) => expect(await outcome(lines, { prefix: '250 clk cpu0' })).toBe(expected));
});

describe('two cores', () => {
  const text = (last) =>
    [
      '0 clk cpu1 R X0 0000000000000007',
      '1 clk cpu0 IT (1) 1000 d2800020 O EL0t_n : MOV x0,#1',
      '1 clk cpu1 IT (1) 2000 91000400 O EL0t_n : ADD x0,x0,#1',
      '1 clk cpu0 R X0 0000000000000001',
      '1 clk cpu1 R X0 0000000000000008',
      '2 clk cpu0 IT (2) 1004 91000400 O EL0t_n : ADD x0,x0,#1',
      `2 clk cpu0 R X0 000000000000000${last}`,
    ].join('\n');

  test('each has its own registers', async () => {
    const { checked, mismatch, cpu } = await replayTarmac(text(2));
    expect([checked, mismatch, cpu.x[0]]).toEqual([3, undefined, 2n]);
    expect((await replayTarmac(text(9))).mismatch.line).toBe(7);
  });

  test('one can be chosen', async () => {
    const { checked, mismatch, cpu } = await replayTarmac(text(9), { core: 'cpu1' });
    expect([checked, mismatch, cpu.x[0]]).toEqual([1, undefined, 8n]);
    await expect(replayTarmac(text(2), { core: 'cpu2' })).rejects.toThrow("the others are 'cpu1', 'cpu0'");
  });
});

test('a record of an unknown type draws a warning', async () => {
  const warnings = [];
  await replay(['XYZ 1 2', ' Hello, world'], { onWarning: (warning) => warnings.push(warning) });
  expect(warnings).toEqual([3, 4].map((line) => ({ line, message: expect.stringContaining('not understood') })));
});

test.each([
  'R X1',
  'R X1 10000000000000000',
  'R X1 0000000g',
  'R V1<62:0> 0',
  'R V1<255:128> 0',
  'MW4 2000',
  'MW4 2000 100000000',
  'MW4x 00002000 00000001',
  'ST 2000 00000000 00000000',
  'BR 2000',
  'IX (2) 00001004 d503201f O EL0t : NOP',
  '2 parsecs cpu0 R X1 0000000000000001',
  ' 0000000000002000 00000000 00002000 ........ ........',
])('%j is refused', async (line) => {
  await expect(replay([line])).rejects.toThrow(expect.objectContaining({ constructor: InputError, line: 3 }));
});
