// Bundles the library and the command, because Node takes longer to load a hundred modules than to run them.
import { build } from 'esbuild';
import { readFileSync, rmSync } from 'node:fs';
import { bundleCommand } from './command.js';
import { prebuiltForms } from './prebuild.js';

/** The prebuilt code is large and has no source to show. A one-line map of its own keeps it out of the others. */
const STUB_MAP = {
  version: 3,
  sources: ['a64jit:prebuilt'],
  mappings: 'AAAA',
};
const MAP_COMMENT = `\n//# sourceMappingURL=data:application/json;base64,${btoa(JSON.stringify(STUB_MAP))}`;
const unmapped = {
  name: 'unmapped',
  setup: (bundler) =>
    bundler.onLoad({ filter: /prebuilt\.js$/ }, ({ path }) => ({ contents: readFileSync(path, 'utf8') + MAP_COMMENT })),
};

const plugins = [await prebuiltForms(), unmapped];
// The package holds the sources once, and every map leads to those.
const common = {
  bundle: true,
  format: 'esm',
  target: 'es2022',
  logLevel: 'warning',
  outdir: 'dist',
  sourcesContent: false,
  plugins,
};

rmSync('dist/chunks', { recursive: true, force: true });
const inChunks = {
  ...common,
  platform: 'neutral',
  packages: 'external',
  minify: true,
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
// One file with its dependencies, for pages and workers that have no bundler.
await build({ ...common, entryPoints: { browser: 'src/index.ts' }, minify: true, sourcemap: true });
await bundleCommand(plugins);
