import { writeFileSync } from 'node:fs';
import { formatProfile } from 'a64jit';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { CACHE } from '../oracle/tools.js';
import { launchChromium, serveLibrary } from '../support/browser.js';
import { BASE, guest } from '../support/guest.js';

const SUM = `import { assemble, Cpu, readTrace } from '/a64jit.js';
export async function sum(engine) {
  try {
    const cpu = new Cpu({ engine, vectorLength: 384, compileThreshold: 5 });
    cpu.memory.map(0, 4096, 'rx');
    cpu.memory.write(0, assemble('1: add z0.s, z0.s, #3; subs x0, x0, #1; b.ne 1b; ptrue p0.s; uaddv d0, p0, z0.s; fmov x0, d0; ret'));
    const total = cpu.call(0, 1000);
    for await (const { words } of readTrace(new Blob(['d503201f']).stream().pipeThrough(new CompressionStream('gzip')))) cpu.execute(words);
    return cpu.engine + ' ' + total;
  } catch (error) {
    return error.message;
  }
}`;

let browser;
beforeAll(async () => void (browser = await launchChromium()));
afterAll(() => browser.close());

async function open(url) {
  const page = await browser.newPage({ viewport: { width: 1360, height: 860 } });
  page.errors = [];
  page.on('pageerror', (error) => page.errors.push(error.message));
  await page.goto(url);
  return page;
}

describe('the library', () => {
  let server;
  beforeAll(async () => {
    server = await serveLibrary({
      '/sum.js': SUM,
      '/worker.js': `import { sum } from '/sum.js'; onmessage = async ({ data }) => postMessage(await sum(data));`,
      '/page.js': `import { sum } from '/sum.js';
        const engine = location.hash.slice(1);
        const own = await sum(engine);
        const worker = new Worker('/worker.js' + location.search, { type: 'module' });
        worker.onmessage = ({ data }) => (document.title = own + ' | ' + data);
        worker.postMessage(engine);`,
    });
  });
  afterAll(() => server.close());

  test.each([
    ['interpreter', '', 'interpreter 36000'],
    ['js', '', 'js 36000'],
    ['wasm', '', 'wasm 36000'],
    ['auto', '', 'wasm 36000'],
    ['auto', "script-src 'self' 'wasm-unsafe-eval'", 'wasm 36000'],
    ['auto', "script-src 'self'", 'interpreter 36000'],
    ['js', "script-src 'self'", 'the js engine needs code generation'],
  ])('%s under the policy "%s", in a page and in a worker', async (engine, policy, result) => {
    const page = await open(`${server.url}?policy=${encodeURIComponent(policy)}#${engine}`);
    await expect.poll(() => page.title(), { timeout: 20_000 }).toMatch(new RegExp(`^${result}.* \\| ${result}`));
    await page.close();
  });
});

test('the report sorts, shows code, and keeps symbols as text', async () => {
  const hostile = '</script><img src=x onerror="document.title=1">\nx';
  const { cpu } = guest(
    'js',
    'mov x1, #3000; 1: mov x2, #20; 2: add z1.h, z1.h, #77; sqadd z0.h, z1.h, z1.h; zip1 z2.h, z0.h, z1.h; subs x2, x2, #1; b.ne 2b; mla v3.4s, v2.4s, v0.4s; subs x1, x1, #1; b.ne 1b; ret',
  );
  cpu.startProfile({
    lanes: true,
    symbols: new Map([
      ['kernel', BASE],
      [hostile, BASE + 40n],
    ]),
  });
  cpu.call(BASE);
  writeFileSync(`${CACHE}report.html`, formatProfile(cpu.stopProfile(), 'html', 'kernel.s'));
  const page = await open(`file://${CACHE}report.html`);
  await page.screenshot({ path: `${CACHE}report.png`, fullPage: true });
  expect([await page.title(), await page.locator('img').count(), page.errors]).toEqual(['Profile of kernel.s', 0, []]);
  expect(await page.textContent('table')).toContain(hostile);
  expect(await page.textContent('.flames')).toContain('kernel');
  await page.getByRole('button', { name: 'executions' }).click();
  await page.locator('[data-shows]').first().click();
  expect(await page.locator('[data-shows] [data-title=executions]').first().textContent()).toBe('57,000');
  expect((await page.locator('.code pre:visible').allTextContents()).join()).toMatch(
    /sqadd z0\.h[^]*saturate\.i16[^]*function a64_region/,
  );
});
