import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { chromium } from 'playwright-core';

export function launchChromium() {
  const executablePath = process.env.CHROMIUM ?? execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim();
  return chromium.launch({ executablePath, args: ['--disable-quic'] });
}

/** Serves an empty page, the library as /a64jit.js and some scripts, all under the policy in the query string. */
export async function serveLibrary(scripts = {}) {
  const files = { '/a64jit.js': readFileSync(new URL('../../dist/browser.js', import.meta.url)), ...scripts };
  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://127.0.0.1');
    const policy = searchParams.get('policy');
    response.writeHead(200, {
      'content-type': files[pathname] ? 'text/javascript' : 'text/html',
      ...(policy && { 'content-security-policy': policy }),
    });
    response.end(
      files[pathname] ?? '<!doctype html><link rel="icon" href="data:,"><script type="module" src="/page.js"></script>',
    );
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  return { url: `http://127.0.0.1:${server.address().port}/`, close: () => server.close() };
}
