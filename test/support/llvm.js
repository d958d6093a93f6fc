// LLVM 22, which knows the extensions that are later than GNU objdump.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** What a64jit implements, in LLVM's names. */
const IMPLEMENTED = 'v9a,sve2,aes,sha2,sha3,sm4,sve-aes,sve-sha3,sve-sm4,sve-bitperm,bf16,i8mm,f32mm,f64mm,fp16fml';

/** The text of each word with every extension on, or nothing if it is invalid. */
export function llvmTexts(words) {
  const folder = mkdtempSync(join(tmpdir(), 'a64jit-'));
  const path = join(folder, 'words');
  try {
    writeFileSync(path, Uint32Array.from(words));
    execFileSync('llvm-objcopy-22', ['-Ibinary', '-Oelf64-littleaarch64', '--rename-section=.data=.text,code', path]);
    const options = ['-d', '-z', '--no-leading-addr', '--no-show-raw-insn', '--mattr=+all', path];
    const listing = execFileSync('llvm-objdump-22', options, { maxBuffer: 2 ** 30, encoding: 'latin1' });
    return Array.from(listing.matchAll(/^ +\t(.*)$/gm), ([, line]) =>
      line === '<unknown>'
        ? undefined
        : line
            .replace(/ *\/\/.*/, '')
            .replace(/0x\w+ <.*>/, '.')
            .replace('\t', ' '),
    );
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** For each text, the extensions that it needs beyond those that are implemented, as a list of lists of alternatives. */
export function llvmRequirements(texts) {
  const features = IMPLEMENTED.replace(/[^,]+/g, '+$&');
  const { stderr } = spawnSync('llvm-mc-22', ['-triple=aarch64', `-mattr=${features}`, '-filetype=null'], {
    input: texts.join('\n'),
    maxBuffer: 2 ** 30,
    encoding: 'latin1',
  });
  const requirements = texts.map(() => []);
  for (const [, line, message] of stderr.matchAll(/^<stdin>:(\d+):\d+: error: (.*)/gm)) {
    const [, needs] = /requires:? (.*)/.exec(message) ?? [];
    if (!needs) throw new Error(`llvm-mc-22 refuses '${texts[line - 1]}': ${message}`);
    requirements[line - 1] = needs
      .replace(/\(sve2 and (.*)\)/, '$1')
      .replaceAll(' or ', '|')
      .split(' ')
      .map((choice) => choice.split('|'));
  }
  return requirements;
}
