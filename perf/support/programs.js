// Builds the C programs, and runs them under QEMU.
import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build, CACHE, qemu, run } from '../../test/oracle/tools.js';

const ROOT = fileURLToPath(new URL('../programs/', import.meta.url));
const namesIn = (kind) => readdirSync(ROOT + kind).flatMap((file) => (file.endsWith('.c') ? file.slice(0, -2) : []));

export const SCALAR_PROGRAMS = namesIn('scalar');
export const VECTOR_PROGRAMS = namesIn('vector');
export const FLOAT_PROGRAMS = namesIn('float');
export const CRYPTO_PROGRAMS = namesIn('crypto');

export const COMPILERS = {
  gcc: ['aarch64-linux-gnu-gcc'],
  clang: ['clang-22', '--target=aarch64-linux-gnu'],
};
const ARCHITECTURES = {
  library: 'armv8.2-a',
  scalar: 'armv8.2-a',
  advsimd: 'armv8.2-a+dotprod',
  sve2: 'armv8.5-a+sve2',
  crypto: 'armv8.2-a+crypto+sha3',
};

/** What a floating-point program may run under. `real.h` says what each does. */
const CONDITIONS = {
  zeros: '-DZEROS',
  flush: `-DFPCR=${1 << 24}`,
  upward: `-DFPCR=${1 << 22}`,
  exact: '-DEXACT',
  nans: '-DNANS',
  denormals: '-DDENORMALS',
};

const FOLDERS = { scalar: 'scalar', library: 'libraries', crypto: 'crypto' };

/** Debian's own builds. What they import only to report errors is left undefined. */
function archiveOf(name) {
  run('bash', [fileURLToPath(new URL('../../.ci/fetch-guests', import.meta.url))], { stdio: 'inherit' });
  return [
    `${CACHE}debian/usr/lib/aarch64-linux-gnu/lib${name.replace(/lib$/, '')}.a`,
    '--unresolved-symbols=ignore-all',
  ];
}

export const labelOf = ({ name, compiler, intrinsics, real, condition }) =>
  [name, real, condition, compiler, intrinsics && 'intrinsics'].filter(Boolean).join('-');

export function buildProgram(program) {
  const { name, kind, compiler, intrinsics, real, condition, level = 3 } = program;
  const folder = real ? 'float' : (FOLDERS[kind] ?? 'vector');
  const [start, header, source] = ['start.c', 'bench.h', `${folder}/${name}.c`].map((path) => ROOT + path);
  const [command, ...target] = COMPILERS[compiler];
  const runtime = build('start.o', [start, header], COMPILERS.gcc[0], [
    '-O2',
    '-ffreestanding',
    '-fno-tree-vectorize',
    '-fno-tree-loop-distribute-patterns',
    '-fno-pic',
    '-c',
    start,
  ]);
  const flags = [
    ...target,
    `-O${level}`,
    `-march=${ARCHITECTURES[kind]}${real === 'half' ? '+fp16' : ''}`,
    '-fno-pic',
    '-fno-stack-protector',
    ...(intrinsics ? ['-DINTRINSICS'] : []),
    ...(real ? [`-DREAL=${real === 'half' ? '_Float16' : real}`, '-fno-math-errno'] : []),
    ...(real && kind === 'scalar' ? ['-fno-tree-vectorize', '-fno-tree-slp-vectorize'] : []),
    ...(condition ? [CONDITIONS[condition]] : []),
  ];
  const stem = `${labelOf(program)}-${kind}-O${level}`;
  const headers = real ? [header, `${ROOT}float/real.h`] : [header];
  const object = build(`${stem}.o`, [source, ...headers], command, [...flags, '-c', source]);
  return build(stem, [object, runtime], 'aarch64-linux-gnu-ld', [
    object,
    runtime,
    ...(kind === 'library' ? archiveOf(name) : []),
  ]);
}

export const titleOf = (program) => `${program.kind} ${program.vectorLength} ${labelOf(program)}`;

export function benchUnderQemu(path, vectorLength, times) {
  const report = qemu(path, vectorLength, [`${times}`]);
  return { checksum: report.readBigUInt64LE(0), seconds: Number(report.readBigUInt64LE(8)) / 1e9 };
}

/** How many times over a program must run to take QEMU about so many seconds. */
export function calibrate(path, vectorLength, seconds) {
  for (let times = 4; ; times *= 8) {
    const taken = benchUnderQemu(path, vectorLength, times).seconds;
    if (taken > seconds / 10) return Math.max(Math.round((times * seconds) / taken), 1);
  }
}

/** Every build of every program that the speed targets cover. */
export const SUITE = Object.keys(COMPILERS).flatMap((compiler) => [
  ...SCALAR_PROGRAMS.map((name) => ({ name, compiler, kind: 'scalar', vectorLength: 128 })),
  ...VECTOR_PROGRAMS.flatMap((name) =>
    [false, true].flatMap((intrinsics) => [
      { name, compiler, intrinsics, kind: 'advsimd', vectorLength: 128 },
      ...[256, 1024].map((vectorLength) => ({ name, compiler, intrinsics, kind: 'sve2', vectorLength })),
    ]),
  ),
]);

export const LIBRARIES = ['zlib', 'bz2', 'lz4'].map((name) => ({
  name,
  kind: 'library',
  compiler: 'gcc',
  vectorLength: 128,
}));

/** Each program once for each unit: from GCC, and with intrinsics from Clang. */
export const SAMPLE = SUITE.filter(
  ({ compiler, intrinsics, vectorLength }) =>
    compiler === (intrinsics ? 'clang' : 'gcc') && vectorLength !== (intrinsics ? 256 : 1024),
);

const FLOAT_UNITS = Object.entries({ scalar: 128, advsimd: 128, sve2: 512 });

const floatBuilds = (names, variant, reals = ['float', 'double']) =>
  names.flatMap((name) =>
    reals.flatMap((real) =>
      FLOAT_UNITS.map(([kind, vectorLength]) => ({ name, compiler: 'gcc', real, kind, vectorLength, ...variant })),
    ),
  );

/** The floating-point programs, in groups that each have a speed target. */
export const FLOAT_GROUPS = {
  gcc: floatBuilds(FLOAT_PROGRAMS),
  clang: floatBuilds(FLOAT_PROGRAMS, { compiler: 'clang' }),
  'half zeros': floatBuilds(['activation', 'fft', 'gemm'], { condition: 'zeros' }),
  'FZ set': floatBuilds(['activation', 'fft', 'gemm'], { condition: 'flush' }),
  'half precision': floatBuilds(['blend', 'biquad', 'gemm', 'stencil'], {}, ['half']),
  'rounding upward': floatBuilds(['blend', 'nbody'], { condition: 'upward' }),
  'exact results': floatBuilds(['blend'], { condition: 'exact' }),
  'one NaN in 100': floatBuilds(['activation', 'blend'], { condition: 'nans' }),
  'one denormal in 100': floatBuilds(['activation', 'blend'], { condition: 'denormals' }),
};

export const CRYPTO_SUITE = Object.keys(COMPILERS).flatMap((compiler) =>
  CRYPTO_PROGRAMS.map((name) => ({ name, compiler, intrinsics: true, kind: 'crypto', vectorLength: 128 })),
);
