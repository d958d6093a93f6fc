// The names and lines in profiles, against c++filt and addr2line, and the report in a browser.
import { readFileSync, writeFileSync } from 'node:fs';
import { join, normalize } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../support/browser.js';
import { COMMAND, fixture } from '../support/cli.js';
import { Random } from '../support/random.js';
import { shell } from '../support/toolchain.js';

const SOURCES = {
  'step.h': `static inline long step(long x) {
    return x & 1 ? 3 * x + 1 : x / 2;
  }`,
  'walk.c': `#include "step.h"
    long unused(long x) { return x * x * x + step(x); }
    __attribute__((noinline)) static long walk(long x) {
      long count = 0;
      for (; x != 1; x = step(x))
        count++;
      return count;
    }
    int main(void) {
      long sum = 0;
      for (volatile long i = 1; i < 9; i++)
        sum += walk(i);
      return sum != 42;
    }`,
};
const folder = shell('mkdir sub; pwd', SOURCES).trim();
const a64jit = (line) => shell(`node ${COMMAND} ${line} 2>&1`);
const readJson = (name) => JSON.parse(readFileSync(join(folder, name), 'utf8'));

function profileOf(command, rest) {
  const said = a64jit(`${command} --profile-out p.json ${rest}`);
  return { said, ...readJson('p.json') };
}

/** `file:line` by the offset from `main`, for each instruction that has one. */
function linesOf({ blocks, functions, files }) {
  const main = BigInt(functions.find(({ name }) => name === 'main').address);
  const places = blocks.flatMap(({ address, lines = [] }) =>
    lines.flatMap((at, i) =>
      at ? [[BigInt(address) - main + BigInt(i * 4), `${files[at.file].path}:${at.line}`]] : [],
    ),
  );
  return new Map(places);
}

describe('lines', () => {
  // The compiler runs in another folder, so that paths are relative.
  test.each([
    ['gcc -gdwarf-5', 'exec'],
    ['gcc -gdwarf-4 -gz=zlib -static', 'run'],
    ['gcc -gdwarf-3 -gz=zlib-gnu -ffunction-sections -Wl,--gc-sections', 'run'],
    ['gcc -gdwarf-5 -gdwarf64 -shared -fPIC', 'run --call main'],
    ['gcc -gdwarf-5 -c -gz=zlib -fno-reorder-functions', 'run'],
    ['gcc -gdwarf-4 -c -fno-reorder-functions', 'run'],
    ['clang -gdwarf-5 -ffunction-sections -Wl,--gc-sections', 'exec'],
    ['clang -gdwarf-4 -gz=zlib -no-pie', 'exec'],
    ['clang -gdwarf-5 -c -Wa,--crel,--allow-experimental-crel', 'run'],
    ['clang -gdwarf-5 -gsplit-dwarf -c', 'run'],
  ])('%s, under %s', (compiler, command) => {
    shell(`cd sub; ${compiler} ../walk.c -o ../walk`);
    const profile = profileOf(command, './walk');
    expect(profile.said).not.toContain('warning');
    const main = BigInt(`0x${shell('aarch64-linux-gnu-nm walk').match(/(\w+) T main/)[1]}`);
    const lines = linesOf(profile);
    const reference =
      compiler.startsWith('gcc') && !compiler.includes('dwarf64') ? 'aarch64-linux-gnu-addr2line' : 'llvm-addr2line-22';
    const addresses = [...lines.keys()].map((offset) => `0x${(main + offset).toString(16)}`);
    const expected = shell(`${reference} -e walk ${addresses.join(' ')}`)
      .trim()
      .split('\n');
    expect([...lines.values()]).toEqual(expected.map((place) => normalize(place.split(' ')[0])));
    expect(lines.size).toBeGreaterThan(20);
    expect(profile.files).toContainEqual({ path: join(folder, 'step.h'), text: `${SOURCES['step.h']}\n` });
  });

  test.each(['-gdwarf-4 -c', '-gdwarf-5 -c', '-gdwarf-5 -shared'])(
    "an intrinsic has its caller's line: %s",
    (flags) => {
      const source = `#include <arm_neon.h>
      int16x8_t twice(int16x8_t x, long n) {
        while (n--)
          x = vqaddq_s16(x, vrev64q_s16(x));
        return x;
      }`;
      shell(`gcc ${flags} neon.c -o neon`, { 'neon.c': source });
      const table = a64jit('run neon --call twice --set x0=5 --set v0.8h=20000 --profile-lanes');
      expect(table).toMatch(/ 10 +0\.0% +40 {2}neon\.c:4 +x = vqaddq_s16/);
      expect(table).not.toContain('arm_neon.h');
    },
  );

  test('a lambda keeps its own lines', () => {
    const source = `#include <algorithm>
      int main() {
        static volatile int values[1000];
        std::for_each(values, values + 1000, [](auto &x) {
          x = x * 3 + 7;
        });
      }`;
    shell('g++ -g -c lambda.cc', { 'lambda.cc': source });
    expect(a64jit('run lambda.o --profile')).toMatch(/[3-5],000 {2}lambda\.cc:5/);
  });

  test('damage gets a warning that names it, and costs no count', () => {
    shell('gcc -g -c walk.c -o whole.o; clang -g -gz=zlib -c walk.c -o packed.o');
    const random = new Random(1);
    const warnings = ['whole.o', 'packed.o'].flatMap((name) => {
      const { instructions } = profileOf('run', name);
      const sections = [
        ...shell(`llvm-readelf-22 -S ${name}`).matchAll(/debug_(?:line|info|abbrev)\S* +\w+ +\w+ (\w+) (\w+)/g),
      ];
      return Array.from({ length: Number(process.env.SEEDS ?? 6) }, () => {
        const bytes = readFileSync(join(folder, name));
        for (const [, offset, size] of [0, 1, 2].map(() => random.pick(sections)))
          bytes[parseInt(offset, 16) + random.below(Math.min(parseInt(size, 16), 64))] = random.below(256);
        writeFileSync(join(folder, 'bad.o'), bytes);
        const profile = profileOf('run', 'bad.o');
        expect(profile.instructions).toBe(instructions);
        return profile.said;
      });
    });
    expect(warnings.join()).toMatch(/bad\.o: warning: the profile may lack source lines: \.debug_\w+ is damaged/);
    shell('llvm-objcopy-22 --compress-debug-sections=zstd whole.o zstd.o');
    expect(profileOf('run', 'zstd.o').said).toContain('compressed with zstd');
  });

  test('only source files are read, and one that has changed gets a warning', () => {
    const source = 'int main(void) { volatile int x = 0;\n#line 1 "private.txt"\nreturn x; }';
    shell('gcc -g -O0 -c odd.c; touch -d tomorrow odd.c', { 'odd.c': source, 'private.txt': 'hidden' });
    const { said, files } = profileOf('run', 'odd.o');
    expect(said).toContain('odd.c: warning: it is newer than odd.o');
    expect(files).toContainEqual({ path: join(folder, 'private.txt') });
  });
});

test('libraries have names and lines, also after dlclose, and stripped code takes no other name', () => {
  const helper = '__attribute__((noipa)) static int helper(int x) { return x + 1; }';
  shell(
    `gcc -g -shared -fPIC plug.c -o libplug.so; gcc -s -shared -fPIC -fno-toplevel-reorder bare.c -o libbare.so
     gcc host.c -o host -L. -lbare -Wl,-rpath,$PWD`,
    {
      'plug.c': `${helper}\nint plug(int x) { return 2 * helper(x); }`,
      'bare.c': `int before(void) { return 1; }\n${helper}\nint bare(int x) { return 2 * helper(x); }`,
      'host.c': `#include <dlfcn.h>\n${helper}
        int main(void) {
          void *library = dlopen("./libplug.so", RTLD_NOW);
          int result = ((int (*)(int))dlsym(library, "plug"))(helper(bare(1)));
          return dlclose(library) + result - 12;
        }`,
    },
  );
  const { functions, files } = profileOf('exec', './host');
  const names = functions.map(({ name }) => name);
  const wanted = ['plug', 'helper', 'helper@libplug.so', 'bare', 'bare@plt', 'dlopen', 'malloc'];
  expect(names).toEqual(expect.arrayContaining([...wanted, expect.stringMatching(/^libbare\.so@0x/)]));
  expect(names).not.toContain('before');
  expect(files.map(({ path }) => path)).toEqual([join(folder, 'plug.c')]);
});

describe('C++ names', () => {
  function demangle(names) {
    const profile = JSON.parse(readFileSync(fixture('profile-1.json'), 'utf8'));
    const functions = names.map((name) => ({ ...profile.functions[0], name }));
    writeFileSync(join(folder, 'names.json'), JSON.stringify({ ...profile, functions }));
    a64jit('report names.json --profile-out p.json');
    return readJson('p.json').functions.map(({ name }) => name);
  }
  const source = `#include <arm_sve.h>
    #include <functional>
    #include <regex>
    #include <variant>
    svint16_t pass(svbool_t, svint16_t x, int (&)[3], void (std::regex::*)() const) { return x; }
    int main() {
      std::variant<int, std::function<int(int)>> either = [](auto x) { return x; };
      std::visit([](auto &&) {}, either);
      return std::regex_match("a", std::regex("a"));
    }`;
  shell(
    `g++ -O0 -march=armv9-a -c names.cc
     aarch64-linux-gnu-nm -j names.o $(g++ -print-file-name=libstdc++.a) 2>/dev/null | grep ^_Z | sort -u > mangled
     aarch64-linux-gnu-c++filt < mangled > plain`,
    { 'names.cc': source },
  );
  const [mangled, plain] = ['mangled', 'plain'].map((name) =>
    readFileSync(join(folder, name), 'utf8').trim().split('\n'),
  );

  test('are those of c++filt', () => {
    const known = mangled.filter((name, i) => plain[i] !== name);
    expect(known.length).toBeGreaterThan(9000);
    expect(demangle(known)).toEqual(plain.filter((name, i) => mangled[i] !== name));
  });

  test('that are damaged, very deep or explosive stop nothing', () => {
    const random = new Random(2);
    const damaged = mangled.map((name) => {
      const at = 2 + random.below(name.length - 2);
      return name.slice(0, at) + random.pick([...'ISTENJLXZD_019', '']) + name.slice(at + 1 + random.below(2));
    });
    const doublings = Array.from({ length: 34 }, (_, i) => `S_IS${i.toString(36)}_S${i.toString(36)}_E`.toUpperCase());
    const extreme = [
      `_Z1f${'P'.repeat(9000)}i`,
      `_ZN${'1a'.repeat(8000)}E`,
      `_Z1f1aIiE${doublings.join('')}`,
      '_Z1fIT_ET_v',
    ];
    const names = demangle([...extreme, ...damaged]);
    expect([names.slice(0, extreme.length), names.length]).toEqual([extreme, extreme.length + damaged.length]);
  });
});

test('the report zooms, has a view of host time, and cuts nothing off at any width', async () => {
  shell('gcc -g walk.c -o walk');
  a64jit('run ./walk --vl all --profile-out report.html --profile-out p.json');
  a64jit(`report ${fixture('profile-1.json')} p.json --profile-out changes.html`);
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const [page, errors] = [await browser.newPage(), []];
  page.on('pageerror', (error) => errors.push(error.message));
  async function expectWhole() {
    for (const width of [360, 900, 1400]) {
      await page.setViewportSize({ width, height: 800 });
      const tooWide = (all) => all.filter((part) => part.scrollWidth > part.clientWidth + 1).length;
      expect([width, await page.locator('html, section, .scroll, pre').evaluateAll(tooWide)]).toEqual([width, 0]);
    }
  }
  await page.goto(`file://${folder}/changes.html`);
  await expectWhole();
  await page.goto(`file://${folder}/report.html`);
  await expectWhole();
  expect(await page.locator('.hottest').allTextContents()).toContainEqual(expect.stringContaining('3 * x + 1'));
  const [top, frame] = ['all', 'main'].map((name) => page.locator('.flames').getByText(name, { exact: true }));
  await frame.press('Enter');
  expect((await frame.boundingBox()).width).toBeCloseTo((await top.boundingBox()).width, 0);
  await page.getByRole('button', { name: 'Host time' }).click();
  expect([await page.getByText('warming up').isVisible(), await top.isVisible(), errors]).toEqual([true, false, []]);
  await expectWhole();
});
