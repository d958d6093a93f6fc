// Runs the loops and the programs in a Chromium page. benchmark.js is not loaded there, so the page takes the samples.
import { readFileSync } from 'node:fs';
import { launchChromium, serveLibrary } from '../../test/support/browser.js';
import { expectSame } from './measure.js';

const PAGE = `import * as library from '/a64jit.js';
import * as guest from '/guest.js';
function measure(fn) {
  const sample = () => {
    const start = performance.now();
    let count = 0;
    do fn(), count++; while (performance.now() - start < 30);
    return (performance.now() - start) / count / 1000;
  };
  for (const end = performance.now() + 500; performance.now() < end; ) fn();
  return [sample(), sample(), sample()].sort((a, b) => a - b)[1];
}
Object.assign(globalThis, { library, guest, measure });`;

export async function openChromium() {
  const server = await serveLibrary({
    '/page.js': PAGE,
    '/guest.js': readFileSync(new URL('guest.js', import.meta.url)),
  });
  const browser = await launchChromium();
  const page = await browser.newPage();
  const inFreshPage = async (task, input) => (await page.goto(server.url), page.evaluate(task, input));
  return {
    version: `Chromium ${browser.version()}`,
    close: () => (server.close(), browser.close()),

    async loop({ words, vectors, passes, vectorLength, qemu }, engine) {
      const result = await inFreshPage(
        ({ words, vectors, passes, options }) => {
          const { library, guest, measure } = globalThis;
          const cpu = new library.Cpu(options);
          const block = cpu.translate(words);
          const run = (count) => (guest.setVectors(cpu, Uint8Array.from(vectors)), block.run(count));
          const count = Math.ceil(passes / 8);
          return {
            seconds: measure(() => run(count)) * (passes / count),
            vectors: (run(passes), [...guest.getVectors(cpu)]),
          };
        },
        { words: [...words], vectors: [...vectors], passes, options: { engine, vectorLength } },
      );
      expectSame(Uint8Array.from(result.vectors), qemu.vectors, engine);
      return qemu.seconds / result.seconds;
    },

    async program({ bytes, vectorLength, times, qemu }, engine) {
      const result = await inFreshPage(
        ({ base64, times, options }) => {
          const { library, guest, measure } = globalThis;
          const run = guest.programRunner(
            library,
            Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0)),
            options,
          );
          return { checksum: run(times), seconds: measure(() => run(times)) };
        },
        { base64: bytes.toString('base64'), times, options: { engine, vectorLength } },
      );
      expectSame(result.checksum, qemu.checksum, engine);
      return qemu.seconds / result.seconds;
    },
  };
}
