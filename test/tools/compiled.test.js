// Programs from GCC and Clang must give the checksum that they give under QEMU.
import { readFileSync } from 'node:fs';
import * as library from 'a64jit';
import { describe, expect, test } from 'vitest';
import { programRunner } from '../../perf/support/guest.js';
import {
  benchUnderQemu,
  buildProgram,
  COMPILERS,
  FLOAT_PROGRAMS,
  SCALAR_PROGRAMS,
  VECTOR_PROGRAMS,
} from '../../perf/support/programs.js';

function check(program, vectorLength, times, engines) {
  const path = buildProgram(program);
  const { checksum } = benchUnderQemu(path, vectorLength, times);
  for (const engine of engines) {
    const run = programRunner(library, readFileSync(path), { engine, vectorLength, compileThreshold: 8 });
    expect(run(times), `${path} on ${engine} at ${vectorLength} bits`).toBe(checksum);
  }
}

/** Clang's vectoriser assumes that the length is a power of two, so some of its loops crash at others, QEMU or not. */
function crashesByDesign(program, vectorLength) {
  if (program.compiler !== 'clang' || Number.isInteger(Math.log2(vectorLength))) return false;
  try {
    return !benchUnderQemu(buildProgram(program), vectorLength, 3);
  } catch (error) {
    return error.signal === 'SIGSEGV';
  }
}

describe.each(Object.keys(COMPILERS))('built by %s', (compiler) => {
  test.each(SCALAR_PROGRAMS)('%s at -O0 to -O3', (name) => {
    for (const level of [0, 1, 2, 3])
      check(
        { name, compiler, kind: 'scalar', level },
        128,
        2,
        level === 2 ? ['interpreter', 'js', 'wasm'] : ['js', 'wasm'],
      );
  });

  test.each(FLOAT_PROGRAMS)('%s in floating point, for scalars, AdvSIMD and SVE2', (name) => {
    Object.entries({ scalar: 128, advsimd: 128, sve2: 512 }).forEach(([kind, vectorLength], i) => {
      const real = (i & 1) === (compiler === 'gcc' ? 1 : 0) ? 'double' : 'float';
      check({ name, compiler, kind, real }, vectorLength, 2, ['js', 'wasm']);
    });
  });

  test.each(VECTOR_PROGRAMS)('%s, vectorised and with intrinsics, for AdvSIMD and SVE2', (name) => {
    for (const intrinsics of [false, true]) {
      for (const vectorLength of [128, 384, 512, 2048]) {
        const engines = vectorLength === 384 ? ['interpreter', 'js', 'wasm'] : ['js', 'wasm'];
        for (const kind of ['advsimd', 'sve2']) {
          const program = { name, compiler, kind, intrinsics };
          if (crashesByDesign(program, vectorLength)) continue;
          check(program, vectorLength, 3, kind === 'sve2' || vectorLength <= 384 ? engines : ['wasm']);
        }
      }
    }
  });
});
