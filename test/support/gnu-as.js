// What the GNU tools make of a source, laid out as `assemble` lays it out.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

export const ARCHITECTURE = 'armv9-a+crypto+sha3+sm4+i8mm+bf16+f32mm+f64mm+sve2-aes+sve2-sha3+sve2-sm4+sve2-bitperm';
/** Where symbols that a source does not define are taken to be. */
const OUTSIDE = 0x80000;
/** An object file always begins with these sections, whereas `assemble` orders them as they appear. */
const PRELUDE = '.data; .bss; .text; ';

const tool = (name, ...args) => execFileSync(`aarch64-linux-gnu-${name}`, args, { stdio: 'pipe' }).toString();

export const hexOf = (words) => Array.from(words, (word) => word.toString(16).padStart(8, '0'));

/** An `include` option that looks beside the file that asks, and then in some folders. */
export const includeFrom =
  (...folders) =>
  (name, from) => {
    const path = [...(from ? [dirname(from)] : []), ...folders].map((each) => join(each, name)).find(existsSync);
    return path && { name: path, text: readFileSync(path, 'utf8') };
  };

/**
 * Assembles and links a source at address 0. Returns its words, and the same source with what it lacks defined, to be
 * given to `assemble`. `compiler` is GCC, and so GNU as, unless another is named.
 */
export function reference(source, { name = 'source.s', flags = [], compiler = ['aarch64-linux-gnu-gcc'] } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'a64jit-'));
  const [input, object, script, linked, image] = [name, 'o', 'ld', 'elf', 'bin'].map((file) => join(folder, file));
  try {
    writeFileSync(input, `${PRELUDE}\n${source}\n`);
    const options = [`-march=${ARCHITECTURE}`, ...flags, '-c', input, '-o', object];
    execFileSync(compiler[0], [...compiler.slice(1), ...options], { stdio: 'pipe' });
    const sections = [...tool('objdump', '-hw', object).matchAll(/^ *\d+ (\S+) +(\w+) .*2\*\*(\d+) +(.*ALLOC.*)$/gm)]
      .map(([, name, size, power, kind]) => ({ name, size, power, isCode: kind.includes('CODE') }))
      .filter(({ name, size }) => parseInt(size, 16) > 0 && !/^\.(eh_frame|note)/.test(name))
      .sort((a, b) => b.isCode - a.isCode);
    // Without their own flags, sections of constants are not merged, and those of zeros are written out.
    const plain = sections.flatMap(({ name }) => ['--set-section-flags', `${name}=alloc,load,contents`]);
    tool('objcopy', ...plain, object);
    const outside = tool('nm', '-uj', object).split('\n').filter(Boolean);
    const places = sections.map(({ name, power }) => `. = ALIGN(${Math.max(2 ** power, 4)}); *("${name}")`);
    const symbols = outside.map((symbol) => `${symbol} = ${OUTSIDE};`).join(' ');
    writeFileSync(
      script,
      `${symbols} SECTIONS { .all 0 : { ${places.join(' ')} . = ALIGN(4); } /DISCARD/ : { *(*) } }`,
    );
    tool('ld', '-T', script, '-e', '0', object, '-o', linked);
    tool('objcopy', '-O', 'binary', linked, image);
    return {
      words: new Uint32Array(new Uint8Array(readFileSync(image)).buffer),
      source: `${PRELUDE}${symbols}\n${source}`,
    };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
