// Bundles the library and the command, because Node takes longer to load a hundred modules than to run them.
import { build } from 'esbuild';
import { chmodSync, rmSync } from 'node:fs';

const common = { bundle: true, format: 'esm', target: 'es2022', logLevel: 'warning', outdir: 'dist' };

rmSync('dist/chunks', { recursive: true, force: true });
await build({
  ...common,
  entryPoints: { index: 'src/index.ts', linux: 'src/linux/index.ts', cli: 'src/cli/main.ts' },
  platform: 'neutral',
  packages: 'external',
  minifyWhitespace: true,
  minifySyntax: true,
  splitting: true,
  chunkNames: 'chunks/[name]-[hash]',
});
// One file with its dependencies, for pages and workers that have no bundler.
await build({ ...common, entryPoints: { browser: 'src/index.ts' }, minify: true });
chmodSync('dist/cli.js', 0o755);
