// Each file in passes/ starts with a pass, a machine and some assembly, and goes on to show the IR before and after that
// pass. `npx vitest run test/passes.test.js --update` rewrites all that follows the assembly.
import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { assemble } from 'a64jit';
import { expect, test } from 'vitest';
import { js } from '../src/backends/js/backend.js';
import { wasm } from '../src/backends/wasm/backend.js';
import { printFunction } from '../src/ir/print.js';
import { decode } from '../src/isa/decode.js';
import { record } from '../src/isa/recording.js';
import { optimize, PASS_NAMES } from '../src/optimize/pipeline.js';

const FOLDER = fileURLToPath(new URL('passes/', import.meta.url));
const ADDRESS = 0x1000n;
const WINDOW = { start: 0x40_0000n, length: 0x1_0000, host: 0x8_0000 };

/** A region with a block for each paragraph of the assembly. */
function regionOf(assembly, vectorLength) {
  const words = assemble(assembly, { address: ADDRESS });
  const paragraphs = assembly.split('\n\n').map((text) => text.split('\n').length);
  const starts = paragraphs.map((_, i) => paragraphs.slice(0, i).reduce((sum, length) => sum + length, 0));
  const addresses = starts.map((start) => ADDRESS + BigInt(start * 4));
  const targetOf = ({ min }) => (addresses.includes(min) ? addresses.indexOf(min) : min);
  const blocks = paragraphs.map((length, source) => {
    const recordings = Array.from(words.subarray(starts[source], starts[source] + length), (word, position) =>
      record(decode(word).form, word, { vectorLength, position, address: addresses[source] + BigInt(position * 4) }),
    );
    const { next } = recordings.at(-1);
    const exit =
      next.op === 'select'
        ? { kind: 'branch', selector: next.args[0], targets: next.args.slice(1).map(targetOf) }
        : { kind: 'jump', targets: [targetOf(next)] };
    return { source, address: addresses[source], length, steps: recordings.map((each) => each.step()), exit };
  });
  return { kind: 'region', entries: [0], blocks };
}

test.each(readdirSync(FOLDER))('%s shows what its pass does', async (file) => {
  const [input] = readFileSync(FOLDER + file, 'utf8').split('\n--- before');
  const [, label, engine, bits, assembly] = /^(.*), for (\w+) at (\d+) bits\n\n([^]*)\n$/.exec(input);
  const vectorLength = Number(bits);
  const context = { host: { js, wasm }[engine].host, vectorLength, fixedValue: () => 0n, windowOf: () => WINDOW };
  const passes = Object.fromEntries(PASS_NAMES.map((name) => [name, true]));
  const stages = new Map();
  optimize(regionOf(assembly, vectorLength), context, passes, (name, ...both) => stages.set(name, both));
  const [before, after] = stages.get(label).map(printFunction);
  expect(after).not.toBe(before);
  await expect(`${input}\n--- before\n${before}\n--- after\n${after}`).toMatchFileSnapshot(FOLDER + file);
});
