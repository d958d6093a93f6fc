// Debian's arm64 programs from launch to exit, through `a64jit exec` and through QEMU.
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { CACHE, run } from '../test/oracle/tools.js';
import { image, records, sound, text } from './support/inputs.js';
import { expectSame, median, once, row, summarize } from './support/measure.js';
import { ROOT } from './support/release.js';

const DEBIAN = `${CACHE}debian`;
const FOLDER = `${CACHE}whole/`;
const SAMPLES = Number(process.env.SAMPLES ?? 3);

const QEMU = ['qemu-aarch64', '-cpu', 'max,sve-default-vector-length=16'];
const A64JIT = [process.execPath, `${ROOT}dist/cli.js`, 'exec'];
const RAW_SOUND = ['--force-raw-format', '--endian=little', '--sign=signed'];
const TO_FLAC = ['--totally-silent', '-c', ...RAW_SOUND, '--channels=2', '--bps=16', '--sample-rate=44100'];
const AWK = '{ for (i = 1; i < NF; i++) n[$i]++; sum += $NF / 7 } END { for (w in n) k += n[w] > 9; print k, sum }';
const JQ =
  'group_by(.name) | map({ name: .[0].name, mean: (map(.score) | add / length), tags: ([.[].tags[]] | unique) })';
const KEY = ['-K', '0f'.repeat(32), '-iv', 'a5'.repeat(16)];
const times = (count, name) => Array(count).fill(name);

/** Each takes QEMU one to three seconds, and writes its result to standard output. */
const CASES = {
  Lua: ['usr/bin/lua5.4', 'work.lua'],
  Python: ['usr/bin/python3', '-B', 'work.py'],
  mawk: ['usr/bin/mawk', AWK, ...times(2, 'medium.txt')],
  'BusyBox awk': ['bin/busybox', 'awk', AWK, 'small.txt'],
  jq: ['usr/bin/jq', '-c', JQ, 'records.json'],
  SQLite: ['usr/bin/sqlite3', '-init', '/dev/null', ':memory:', '.read work.sql'],
  gzip: ['bin/busybox', 'gzip', '-c', 'large.txt'],
  bzip2: ['bin/busybox', 'bzip2', '-c', 'medium.txt'],
  xz: ['usr/bin/xz', '-c', 'small.txt'],
  zstd: ['usr/bin/zstd', '-q', '-5', '--single-thread', '-c', 'large.txt'],
  'JPEG, encoding': ['usr/bin/cjpeg', '-progressive', '-quality', '75', 'image.ppm'],
  'JPEG, decoding': ['usr/bin/djpeg', '-colors', '256', 'image.jpg'],
  'FLAC, encoding': ['usr/bin/flac', ...TO_FLAC, '-7', 'sound.raw'],
  'FLAC, decoding': ['usr/bin/flac', '--totally-silent', '-dc', ...RAW_SOUND, ...times(24, 'sound.flac')],
  'OpenSSL, SHA-256': ['usr/bin/openssl', 'dgst', '-sha256', ...times(5, 'image.ppm')],
  'OpenSSL, ChaCha20': ['usr/bin/openssl', 'enc', '-chacha20', ...KEY, '-in', 'image.ppm'],
  'OpenSSL, primes': ['usr/bin/openssl', 'prime', '-hex', `7${'f'.repeat(550)}`],
};

/** The same work once and ten times over, to show that memory does not grow with the length of a run. */
const REPEATED = {
  Lua: (count) => ['usr/bin/lua5.4', '-e', `for _ = 1, ${count} do dofile('work.lua') collectgarbage() end`],
  gzip: (count) => ['bin/busybox', 'gzip', '-c', ...times(count, 'large.txt')],
};

const ENVIRONMENT = { PATH: process.env.PATH, PYTHONHASHSEED: '0' };

const launch = ([command, ...flags], [program, ...args]) =>
  run(command, [...flags, '-L', DEBIAN, `${DEBIAN}/${program}`, ...args], { cwd: FOLDER, env: ENVIRONMENT });

function prepare() {
  run(`${ROOT}.ci/fetch-guests`, [], { stdio: 'inherit' });
  mkdirSync(FOLDER, { recursive: true });
  for (const name of readdirSync(`${ROOT}perf/whole`)) copyFileSync(`${ROOT}perf/whole/${name}`, FOLDER + name);
  const inputs = {
    'small.txt': () => text(1.6e6),
    'medium.txt': () => text(6e6),
    'large.txt': () => text(16e6),
    'records.json': () => records(9000),
    'image.ppm': () => image(4800, 3200),
    'sound.raw': () => sound(1e6),
    'image.jpg': () => launch(QEMU, ['usr/bin/cjpeg', '-quality', '90', 'image.ppm']),
    'sound.flac': () => launch(QEMU, ['usr/bin/flac', ...TO_FLAC, 'sound.raw']),
  };
  for (const [name, make] of Object.entries(inputs))
    if (!existsSync(FOLDER + name)) writeFileSync(FOLDER + name, make());
}

/** Returns the output, the seconds, and the peak memory in MB. */
function timed(emulator, command) {
  const { result, seconds } = once(() => launch(['time', '-f%M', '-o', 'peak', ...emulator], command));
  return { output: result, seconds, megabytes: Number(readFileSync(`${FOLDER}peak`, 'utf8')) / 1024 };
}

export function whole({ only }) {
  prepare();
  row('seconds from launch to exit, and peak MB', 'QEMU', 'a64jit', 'x QEMU', 'QEMU MB', 'MB');
  const speeds = [];
  for (const [name, command] of Object.entries(CASES).filter(([label]) => only.test(label))) {
    const samples = Array.from({ length: SAMPLES }, () => {
      const pair = [QEMU, A64JIT].map((each) => timed(each, command));
      expectSame(pair[1].output, pair[0].output, name);
      return pair;
    });
    const medians = (key) => [0, 1].map((side) => median(samples.map((pair) => pair[side][key])));
    const [qemu, own] = medians('seconds');
    speeds.push([qemu / own]);
    row(name, qemu, own, qemu / own, ...medians('megabytes'));
  }
  summarize('whole processes', speeds, ['', '']);
  console.log();
  row('peak MB', 'once', 'ten times');
  for (const [name, command] of Object.entries(REPEATED).filter(([label]) => only.test(label)))
    row(name, ...[1, 10].map((count) => timed(A64JIT, command(count)).megabytes));
}
