// Serves the playground on this machine only. The port is the first argument, or 8064.
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { extname } from 'node:path';

const TYPES = { '.html': 'text/html', '.css': 'text/css', '.js': 'text/javascript' };

const files = new Map([
  ...readdirSync(new URL('.', import.meta.url)).map((name) => [`/${name}`, new URL(name, import.meta.url)]),
  ['/', new URL('index.html', import.meta.url)],
  ['/a64jit.js', new URL(import.meta.resolve('a64jit/browser'))],
]);

const server = createServer((request, response) => {
  const file = files.get(request.url.split('?')[0]);
  if (!file) return response.writeHead(404).end();
  response
    .writeHead(200, { 'content-type': `${TYPES[extname(file.pathname)]}; charset=utf-8` })
    .end(readFileSync(file));
});
server.on('error', (error) => {
  console.error(`${error.message}; choose another port with: npm run playground -- PORT`);
  process.exitCode = 1;
});
server.listen(Number(process.argv[2] ?? 8064), '127.0.0.1', () =>
  console.log(`The playground is at http://127.0.0.1:${server.address().port}/`),
);
