// Serves the playground on this machine only. The port is the first argument, or 8064.
import { createServer } from 'node:http';
import { extname } from 'node:path';
import { bundle } from './bundle.js';

const TYPES = { '.html': 'text/html', '.css': 'text/css', '.js': 'text/javascript' };

const files = await bundle();

const server = createServer((request, response) => {
  const name = request.url.split('?')[0].slice(1) || 'index.html';
  if (!files.has(name)) return response.writeHead(404).end();
  response.writeHead(200, { 'content-type': `${TYPES[extname(name)]}; charset=utf-8` }).end(files.get(name));
});
server.on('error', (error) => {
  console.error(`${error.message}; choose another port with: npm run playground -- PORT`);
  process.exitCode = 1;
});
server.listen(Number(process.argv[2] ?? 8064), '127.0.0.1', () =>
  console.log(`The playground is at http://127.0.0.1:${server.address().port}/`),
);
