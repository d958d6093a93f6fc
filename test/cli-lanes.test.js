// How the command sets, shows and compares what the guest has.
import { describe, expect, test } from 'vitest';
import { cli } from './support/cli.js';

const run = (source, flags = '') => cli('run', '-e', source, ...flags.split(' ').filter(Boolean));

test('lanes are set and printed as unsigned, signed, hexadecimal or float', () => {
  const set = '--set v0.u32=4294967295,200 --set z1.f32=1.5,-0,nan(0x5),0x7f800000 --set v2.x64=ff --set h3.bf16=-2';
  expect(run('nop', `${set} --print v0.i32,v0.u64,z1.x32,v1.f32,d2.u32,h3,z0.s`).stdout.split('\n')).toEqual([
    'v0.i32 = -1, 200, 0, 0',
    'v0.u64 = 863288426495, 0',
    'z1.x32 = 0x3fc00000, 0x80000000, 0x7fc00005, 0x7f800000',
    'v1.f32 = 1.5, -0, nan(0x5), inf',
    'd2.u32 = 255, 0',
    'h3 = 0xc000',
    'z0.s = -1, 200, 0, 0',
    '',
  ]);
});

test.each([
  ['v0.u8=-1', '-1 does not fit in u8'],
  ['v0.i8=128', '128 does not fit in i8'],
  ['v0.f16=1e5', "'1e5' is outside the range of f16"],
  ['v0.f32=one', "'one' is not a floating-point number"],
  ['z0.s=1.5', 'as in z1.f32'],
  ['s0.f64=1', "'s0.f64' is not a register"],
])('--set %s is refused', (text, message) =>
  expect(run('nop', `--set ${text}`)).toEqual({ status: 2, stdout: '', stderr: expect.stringContaining(message) }),
);

test('with no --print, a register shows as the instruction that wrote it would have it', () => {
  const source = `uqadd v0.16b, v9.16b, v9.16b; sqxtun h1, s9; uzp1 v2.8h, v8.8h, v8.8h; fmov v3.4s, #1.5
    mov x1, #0xbfd0000000000000; fmov d4, x1; fcvt h5, s3; umax z6.d, z6.d, #200; umax z7.d, z7.d, #1; not v7.16b, v8.16b
    fcvtzu s10, s3; fcmgt s11, s3, #0; bfcvt h12, s3`;
  expect(run(source, '--set v9.b=100 --set v8.h=-2').stdout.match(/^z.*?,/gm)).toEqual([
    'z0.u8 = 200,',
    'z1.u16 = 65535,',
    'z2.h = -2,',
    'z3.f32 = 1.5,',
    'z4.f64 = -0.25,',
    'z5.f16 = 1.5,',
    'z6.u64 = 200,',
    'z7.b = 1,',
    'z10.u32 = 1,',
    'z11.s = -1,',
    'z12.bf16 = 1.5,',
  ]);
});

test('FPSR names its flags', () =>
  expect(run('nop', '--set fpsr=0x8000011 --print fpsr').stdout).toBe('fpsr = 0x08000011 (QC, IOC, IXC)\n'));

describe('--vl all', () => {
  const sweep = (source, flags = '') => run(source, `--set x1=0x10000 --map 0x10000:4096 --vl all ${flags}`);
  const FILL = 'f: mov x2, #0; mov x3, #99; 1: whilelo p0.b, x2, x3; index z0.b, w2, #1; st1b z0.b, p0, [x1, x2]';
  const KERNEL = `${FILL}; incb x2; cmp x2, x3; b.lo 1b; str x2, [sp, #-16]!; add sp, sp, #16; ret`;

  test('passes over the scratch registers and the stack frame of a call', () => {
    expect(sweep(KERNEL, '--call f')).toMatchObject({ status: 0, stderr: expect.stringContaining('98 bytes changed') });
    expect(JSON.parse(sweep(KERNEL, '--call f --returns void --print x2 --json').stdout).differing).toEqual(['x2']);
  });

  test('finds the bytes that differ', () => {
    const { status, stdout } = sweep(`${FILL}; ret`, '--call f');
    expect([status, stdout]).toEqual([1, expect.stringContaining('differs in 83 bytes, from 0x10010 to 0x10062')]);
  });

  test.each([
    ['cntb x0', '', ['x0']],
    ['cntb x0; cntb x4', '--returns x4', ['x4']],
    ['cntb x0; fmov s0, w0; mov x0, #1', '', ['v0.f32']],
    ['cntb x4; dup z0.s, w4', '', ['z0.s']],
  ])('compares what a call of %s returns, with %j', (source, flags, differing) => {
    const { status, stdout } = sweep(`f: ${source}; ret`, `--call f --json ${flags}`);
    expect([status, JSON.parse(stdout).differing]).toEqual([differing.length, differing]);
  });

  test('compares what a program prints', () => {
    const source = 'cntb x3; strb w3, [x1]; mov x0, #1; mov x2, #1; mov x8, #64; svc #0; strb wzr, [x1]';
    expect(JSON.parse(sweep(source, '--print x2 --json').stdout).differing).toEqual(['output']);
  });
});
