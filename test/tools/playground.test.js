import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { CACHE } from '../oracle/tools.js';
import { launchChromium } from '../support/browser.js';

let browser, server, url, page, errors;

beforeAll(async () => {
  server = spawn(process.execPath, ['examples/playground/serve.js', '0']);
  [url] = /http\S+/.exec((await once(server.stdout, 'data'))[0]);
  browser = await launchChromium();
  page = await browser.newPage({ viewport: { width: 1360, height: 860 } });
  page.on('pageerror', (error) => errors.push(error.message));
});
afterAll(() => (server.kill(), browser.close()));
beforeEach(async () => {
  errors = [];
  await page.goto(url);
  await status('Ready');
});
afterEach(() => expect(errors).toEqual([]));

const soon = (read) => expect.poll(read, { timeout: 20_000 });
const status = (pattern) => soon(() => page.textContent('#status')).toMatch(pattern);
const labelled = (name) => page.getByLabel(name, { exact: true });
const lane = (name) => soon(() => labelled(name).inputValue());
const tab = (name) => page.getByRole('tab', { name }).click();
const breakAt = (line) => page.locator('.cm-gutterElement:visible').getByText(`${line}`, { exact: true }).click();

/** The editor must make the selection itself. One that `fill` makes in the DOM is lost if the editor redraws first. */
async function type(source) {
  await labelled('Assembly').press('ControlOrMeta+a');
  await page.keyboard.insertText(source);
}

async function setLane(name, text) {
  await labelled(name).fill(text);
  await labelled(name).press('Enter');
}

async function press(button, result) {
  await page.click(button);
  await status(result);
}

test('it edits, steps, runs and stops', async () => {
  await press('#run', 'Finished: 17 instructions');
  await lane('z2 lane 0').toBe('-32768');
  expect(await Promise.all([0, 8].map((n) => labelled(`z2 lane ${n}`).getAttribute('class')))).toEqual([
    'saturated',
    'changed',
  ]);
  expect(await page.textContent('#stage')).toContain('// sqrdmlah z2.h');
  await tab('Profile');
  expect(await page.textContent('#stage')).toMatch(/saturat[^]*sqrdmlah/);

  await type('nop\nadd z0.h, z1.h, z1.s');
  await status(/^Line 2: add: expected z1\.h/);
  expect(await page.textContent('#editor .error')).toBe('add z0.h, z1.h, z1.s');
  expect(await page.textContent('#editor .message')).toMatch(/^add: expected z1\.h/);
  await type('add z0.h, z1.h, z1.h\nnop');
  await status('Ready');
  await setLane('z1 lane 3', '21');
  await press('#step', 'Paused: 1 instruction');
  await lane('z0 lane 3').toBe('42');

  await page.selectOption('#example', 'An endless loop');
  for (const engine of ['interpreter', 'js', 'wasm']) {
    await page.selectOption('#engine', engine);
    await status('Ready');
    await press('#run', 'Running');
    await press('#stop', 'Paused');
  }
});

test('it stops at breakpoints, and a link holds them with the program and its inputs', async () => {
  await breakAt(13);
  await press('#run', 'Paused: 16 instructions');
  await page.screenshot({ path: `${CACHE}playground.png` });

  await type('1: fadd z0.s, z0.s, z1.s // ½ & more\nb 1b');
  await status('Ready');
  await breakAt(2);
  await setLane('z1 lane 2', '-0.75');
  await press('#run', 'Paused: 1 instruction');
  await press('#link', 'The link');
  await page.reload();
  await status('Ready');
  await press('#run', 'Paused: 1 instruction');
  await press('#run', 'Paused: 3 instructions');
  await lane('z0 lane 2').toBe('-1.5');
  for (const [choice, text] of Object.entries({ x32: '0xbfc00000', u32: '3217031168', i32: '-1077936128' })) {
    await labelled('z0 lane type').selectOption(choice);
    await lane('z0 lane 2').toBe(text);
  }
  await labelled('z0 lane type').selectOption('f16');
  await lane('z0 lane 5').toBe('-1.9375');
});

test('it draws where the lanes of a permute go', async () => {
  const moves = () => page.locator('#stage title').allTextContents();
  const expected = (result, ...origins) => origins.map((origin, index) => `${result}[${index}] = ${origin}`);
  await page.selectOption('#length', '128');
  await page.selectOption('#example', 'Permutes, step by step');
  for (const line of [4, 8, 10]) await breakAt(line);
  await press('#run', 'Paused: 2 ');
  expect(await moves()).toEqual(expected('z3', 'z1[0]', 'z2[0]', 'z1[1]', 'z2[1]'));
  await press('#run', 'Paused: 6 ');
  expect(await moves()).toEqual(['z7[2] = z1[2]', 'z7[3] = z1[0]']);
  await press('#run', 'Paused: 8 ');
  expect(await moves()).toEqual(expected('z8', 'z3[0]', 'z3[2]'));
});

test('it shows memory', async () => {
  await page.selectOption('#example', 'Floats in memory');
  await press('#run', 'Finished');
  await tab('Memory');
  // The square roots of 0, 1, 2 and 3.
  expect(await page.textContent('#stage')).toMatch(
    /^00010000: {2}00 00 00 00 {2}00 00 80 3f {2}f3 04 b5 3f {2}d7 b3 dd 3f/,
  );
  await page.fill('#address', '0xfff8');
  await soon(() => page.textContent('#stage')).toMatch(/^0000fff8:( +--){8} +00/);
});

test('it runs a function of a dropped ELF file', async () => {
  const source = 'int first(void) { return 1; } long triple(long n) { return n * 3; }';
  execFileSync('aarch64-linux-gnu-gcc', ['-O2', '-xc', '-c', '-', '-o', `${CACHE}dropped.o`], { input: source });
  const dataTransfer = await page.evaluateHandle(
    (bytes) => {
      const transfer = new globalThis.DataTransfer();
      transfer.items.add(new File([Uint8Array.from(bytes)], 'dropped.o'));
      return transfer;
    },
    [...readFileSync(`${CACHE}dropped.o`)],
  );
  await page.dispatchEvent('#editor', 'drop', { dataTransfer });
  await labelled('Function').selectOption({ label: 'triple' });
  await soon(() => labelled('Assembly').textContent()).toMatch(/^triple:/);
  await setLane('x0 lane 0', '14');
  await press('#run', 'Finished: 2 instructions');
  await lane('x0 lane 0').toBe('42');
});

test.each([
  [390, 256],
  [1360, 2048],
])('at a width of %i and %i bits, no lane is cut and each vector takes one row', async (width, bits) => {
  await page.setViewportSize({ width, height: 860 });
  await page.selectOption('#length', `${bits}`);
  await press('#run', 'Finished');
  await page.screenshot({ path: `${CACHE}playground-${width}.png`, fullPage: true });
  const measure = (selector, read) => page.locator(selector).evaluateAll(read);
  expect(
    await measure('html, .lanes input', (all) => all.filter((each) => each.scrollWidth > each.clientWidth).length),
  ).toBe(0);
  expect(await measure('.register', (rows) => Math.max(...rows.map((row) => row.offsetHeight)))).toBeLessThan(40);
});

test('it builds to static files', () => {
  execFileSync(process.execPath, ['examples/playground/build.js', `${CACHE}playground`]);
  expect(readdirSync(`${CACHE}playground`).sort()).toEqual(['index.html', 'page.js', 'style.css', 'worker.js']);
});
