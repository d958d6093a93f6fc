// Programs that are hard on a translator: a megabyte of code that is never very hot, and code that keeps changing.
import { writeFileSync } from 'node:fs';
import { build, CACHE, run } from '../test/oracle/tools.js';
import { Random } from '../test/support/random.js';
import { expectSame, inFreshProcess, row } from './support/measure.js';
import { benchUnderQemu, buildProgram } from './support/programs.js';

function lukewarm() {
  const random = new Random(1);
  const register = () => `x${1 + random.below(8)}`;
  const line = () =>
    random.pick([
      `add ${register()}, ${register()}, #${random.below(4096)}`,
      `eor ${register()}, ${register()}, ${register()}, ror #${random.below(64)}`,
      `madd ${register()}, ${register()}, ${register()}, ${register()}`,
      `ldr ${register()}, [sp, #${random.below(8) * 8}]`,
      `str ${register()}, [sp, #${random.below(8) * 8}]`,
    ]);
  const lines = (count) => Array.from({ length: count }, line).join('\n');
  const functions = Array.from(
    { length: 8192 },
    (_, n) => `f${n}:\n${lines(14)}\ntbz x1, #3, 1f\n${lines(4)}\n1: ${lines(11)}\nret`,
  );
  return `bench: stp x29, x30, [sp, #-80]!; sub sp, sp, #64
    ${[1, 2, 3, 4, 5, 6, 7, 8].map((n) => `mov x${n}, #${n}; str x${n}, [sp, #${n * 8 - 8}]`).join('\n')}
    2: ${functions.map((_, n) => `bl f${n}`).join('\n')}
    subs x0, x0, #1; b.ne 2b
    eor x0, x1, x2; add sp, sp, #64; ldp x29, x30, [sp], #80; ret
    ${functions.join('\n')}`;
}

/** Changes an immediate in a loop, runs the loop for so many passes, and starts again. */
const rewriting = (passes) => `.section .patched, "awx"
  bench: mov x5, x0; mov x0, #0; adr x2, 2f; movz w3, #0x9100, lsl #16
  1: and x4, x5, #0xfff; orr w4, w3, w4, lsl #10; str w4, [x2]; dc cvau, x2; dsb ish; ic ivau, x2; isb
  ldr x1, =${passes}
  2: add x0, x0, #0; eor x0, x0, x0, ror #7; add x0, x0, x1; subs x1, x1, #1; b.ne 2b
  subs x5, x5, #1; b.ne 1b; ret`;

function assembled(name, source) {
  buildProgram({ name: 'sort', kind: 'scalar', compiler: 'gcc' });
  writeFileSync(`${CACHE}${name}.s`, `.globl bench\n${source}\n`);
  run('aarch64-linux-gnu-as', [`${CACHE}${name}.s`, '-o', `${CACHE}${name}.o`]);
  return build(name, [`${CACHE}${name}.o`], 'aarch64-linux-gnu-ld', [
    '--no-warn-rwx-segments',
    `${CACHE}${name}.o`,
    `${CACHE}start.o`,
  ]);
}

export function cliffs({ only, engines }) {
  row('seconds and peak MB, from a cold start', 'QEMU', ...engines.flatMap((engine) => [engine, 'MB']));
  const large = assembled('lukewarm', lukewarm());
  const cases = [
    ...[10, 100, 1000, 4000].map((times) => [`1 MB of code, ${times} times over`, large, times]),
    ...[10, 1000, 10_000, 1_000_000].map((passes) => [
      `rewritten every ${passes} passes`,
      assembled(`rewriting-${passes}`, rewriting(passes)),
      Math.min(2e7 / passes, 50_000),
    ]),
  ];
  for (const [label, path, times] of cases.filter(([name]) => only.test(name))) {
    const qemu = benchUnderQemu(path, 128, times);
    const cells = engines.flatMap((engine) => {
      const { seconds, checksum, megabytes } = inFreshProcess('image', { path, times, engine });
      expectSame(BigInt(checksum), qemu.checksum, label);
      return [seconds, megabytes];
    });
    row(label, qemu.seconds, ...cells);
  }
}
