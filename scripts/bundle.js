// Bundles the library and the command, because Node takes longer to load a hundred modules than to run them.
import { build } from 'esbuild';
import { chmodSync, readFileSync, rmSync } from 'node:fs';
import { prebuiltForms } from './prebuild.js';

/** The prebuilt code is large and has no source to show. An empty map of its own keeps it out of the others. */
const EMPTY_MAP = `\n//# sourceMappingURL=data:application/json;base64,${btoa('{"version":3,"sources":[],"mappings":""}')}`;
const unmapped = {
  name: 'unmapped',
  setup: (bundler) =>
    bundler.onLoad({ filter: /prebuilt\.js$/ }, ({ path }) => ({ contents: readFileSync(path, 'utf8') + EMPTY_MAP })),
};

const plugins = [await prebuiltForms(), unmapped];
const common = { bundle: true, format: 'esm', target: 'es2022', logLevel: 'warning', outdir: 'dist', plugins };

rmSync('dist/chunks', { recursive: true, force: true });
const inChunks = {
  ...common,
  platform: 'neutral',
  packages: 'external',
  minifyWhitespace: true,
  minifySyntax: true,
  splitting: true,
  chunkNames: 'chunks/[name]-[hash]',
  sourcemap: true,
};

// A user's bundler drops whole chunks, and esbuild only starts a chunk where the entry points that need the code differ.
// So the parts that are of use by themselves are entry points too, whose own small files are then removed. The index is
// among them so that its file only exports again what chunks hold.
const PARTS = [
  'src/index.ts',
  'src/input-error.ts',
  'src/isa/syntax/disassemble.ts',
  'src/assembler/index.ts',
  'src/cpu/cpu.ts',
  'src/profile/format.ts',
  'runtime/memory.ts',
];
const parts = Object.fromEntries(PARTS.map((path, index) => [`chunks/parts/${index}`, path]));
await build({ ...inChunks, entryPoints: { index: 'src/index.ts', linux: 'src/linux/index.ts', ...parts } });
rmSync('dist/chunks/parts', { recursive: true });
// Sharing chunks with the library would cut both into dozens of files, and each file slows start-up.
await build({ ...inChunks, entryPoints: { cli: 'src/cli/main.ts' } });
// One file with its dependencies, for pages and workers that have no bundler.
await build({ ...common, entryPoints: { browser: 'src/index.ts' }, minify: true, sourcemap: true });
chmodSync('dist/cli.js', 0o755);
