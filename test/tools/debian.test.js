// Debian's arm64 programs must print what they print under QEMU, leave the same files and end with the same status.
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { CACHE, run } from '../oracle/tools.js';
import { EXEC, launchIn, QEMU } from '../support/exec.js';
import { Random } from '../support/random.js';

run(fileURLToPath(new URL('../../.ci/fetch-guests', import.meta.url)), [], { stdio: 'inherit' });
const ROOT = `${CACHE}debian`;

const random = new Random(1);
const WORDS = Array.from({ length: 500 }, () => random.word().toString(36));
const TEXT = Array.from(
  { length: 8000 },
  (_, i) => `${random.pick(WORDS)} ${random.below(1000)} ${random.pick(WORDS)} ${i}\n`,
).join('');
const PIXELS = Buffer.from(
  Array.from({ length: 320 * 240 * 3 }, (_, i) => ((i % 960) / 5 + (i % 3) * (i / 4000) + random.below(16)) & 255),
);
const SAMPLES = Int16Array.from(
  { length: 60000 },
  (_, i) => 9000 * Math.sin(i / 40) + 3000 * Math.sin(i / 7) + random.below(200),
);
const FILES = {
  text: TEXT,
  'image.ppm': Buffer.concat([Buffer.from('P6 320 240 255\n'), PIXELS]),
  'sound.raw': Buffer.from(SAMPLES.buffer),
};

const LUA = `local counts, keys = {}, {}
  for line in io.lines() do local word, n = line:match('(%w+) (%d+)') counts[word] = (counts[word] or 0) + math.sqrt(n) end
  for key in pairs(counts) do keys[#keys + 1] = key end
  table.sort(keys)
  for word in coroutine.wrap(function() for _, key in ipairs(keys) do coroutine.yield(key) end end) do print(word, ('%.17g'):format(counts[word])) end
  print(pcall(error, 'caught')) os.exit(3)`;

const PYTHON = `import json, math, os, sys, threading, zlib
results = {}
def work(n): results[n] = [math.sin(i) * math.log(i + n) for i in range(1, 300)], 7 ** (100 * n)
threads = [threading.Thread(target=work, args=(n,)) for n in (1, 2, 3)]
for thread in threads: thread.start()
for thread in threads: thread.join()
with open('out.json', 'w') as file: json.dump(results, file, sort_keys=True)
print(sorted(os.listdir()), zlib.crc32(zlib.compress(open('text', 'rb').read())))
sys.exit(4)`;

const SQL = `pragma journal_mode = wal;
  create table words (first, number integer, second, line integer);
.separator " "
.import text words
  create index by_first on words (first);
  pragma mmap_size = 1000000;
  update words set number = number * 2 where line % 3 = 0;
  select first, avg(number), count(distinct second) from words group by first order by 2 desc limit 40;
  pragma integrity_check;`;

const RAW_SOUND = ['--force-raw-format', '--endian=little', '--sign=signed'];
const KEY = ['-K', '0f'.repeat(32), '-iv', 'a5'.repeat(16)];

/** The commands of a case run one after the other, each on the files that the last has left. */
// prettier-ignore
const CASES = {
  BusyBox: [
    ['bin/busybox', 'sort', '-k2n', '-o', 'sorted', 'text'],
    ['bin/busybox', 'awk', '{ total += $2 / 7 } END { print total }', 'sorted'],
    ['bin/busybox', 'sh', '-c', 'for name in *; do read line <$name; echo $name ${#line}; done >list; exit 9'],
  ],
  Lua: [['usr/bin/lua5.4', '-e', LUA]],
  Python: [['usr/bin/python3', '-B', '-c', PYTHON]],
  SQLite: [['usr/bin/sqlite3', '-init', '/dev/null', 'words.db', ...SQL.split('\n')]],
  zstd: [['usr/bin/zstd', '-q', '-12', 'text', 'image.ppm'], ['usr/bin/zstd', '-dc', 'text.zst']],
  'xz with threads': [['usr/bin/xz', '-T3', '-1', '--block-size=50000', 'text'], ['usr/bin/xz', '-T3', '-d', 'text.xz']],
  'libjpeg-turbo': [['usr/bin/cjpeg', '-progressive', '-outfile', 'image.jpg', 'image.ppm'], ['usr/bin/djpeg', '-dct', 'float', 'image.jpg']],
  FLAC: [
    ['usr/bin/flac', '-s', '-8', ...RAW_SOUND, '--channels=2', '--bps=16', '--sample-rate=44100', 'sound.raw'],
    ['usr/bin/flac', '-s', '-dc', ...RAW_SOUND, 'sound.flac'],
  ],
  OpenSSL: [['usr/bin/openssl', 'enc', '-aes-256-ctr', ...KEY, '-out', 'secret'], ['usr/bin/openssl', 'dgst', '-sha512', '-hmac', 'key', 'secret']],
};

test.each(Object.entries(CASES))('%s', (_, commands) => {
  let files = FILES;
  for (const [program, ...args] of commands) {
    const under = (emulator) =>
      launchIn(files, [...emulator, '-L', ROOT, `${ROOT}/${program}`, ...args], {
        input: TEXT,
        env: { PATH: process.env.PATH },
      });
    const expected = under(QEMU);
    expect(expected.stderr).toBe('');
    expect(under(EXEC)).toEqual(expected);
    files = Object.fromEntries(
      Object.entries(expected.files).map(([name, text]) => [name, Buffer.from(text, 'latin1')]),
    );
  }
});
