// Builds the playground as static files, which any web server can serve. The folder is the first argument.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundle } from './bundle.js';

const folder = process.argv[2] ?? '.cache/playground';
mkdirSync(folder, { recursive: true });
for (const [name, bytes] of await bundle()) writeFileSync(join(folder, name), bytes);
console.log(`The playground is in ${folder}`);
