// Bundles the library and the command, because Node takes longer to load a hundred modules than to run them.
import { build } from 'esbuild';
import { readFileSync, rmSync } from 'node:fs';
import { bundleCommand, makeCodeCache } from './command.js';
import { lazyBundle } from './lazy-bundle.js';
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
  minify: true,
  sourcemap: true,
  sourcesContent: false,
  outdir: 'dist',
  plugins,
};

/** The whole library with its dependencies, for Node and for pages that have no bundler. Each further file slows start-up. */
async function bundleLibrary() {
  await lazyBundle({ entryPoints: ['src/index.ts'], format: 'esm', plugins }, { outfile: 'dist/browser.js' });
  const stdin = { contents: "export * from './browser.js';" };
  await build({ ...common, stdin, bundle: false, outdir: undefined, outfile: 'dist/index.js' });

  // Its errors must be of the library's own class.
  const sharingErrors = {
    name: 'sharing-errors',
    setup: (bundler) =>
      bundler.onResolve({ filter: /\/input-error\.js$/ }, () => ({ path: './browser.js', external: true })),
  };
  await build({ ...common, entryPoints: { linux: 'src/linux/index.ts' }, plugins: [sharingErrors] });
}

/**
 * The same for a user's bundler, which drops whole chunks. esbuild only starts a chunk where the entry points that need
 * the code differ, so the parts that are of use by themselves are entry points too, whose own small files are then
 * removed. The index is among them so that its file only exports again what chunks hold.
 */
async function bundleInChunks() {
  const parts = [
    'src/index.ts',
    'src/input-error.ts',
    'src/isa/syntax/disassemble.ts',
    'src/assembler/index.ts',
    'src/cpu/cpu.ts',
    'src/profile/format.ts',
    'runtime/memory.ts',
  ].map((path, index) => [`parts/${index}`, path]);
  rmSync('dist/chunks', { recursive: true, force: true });
  await build({
    ...common,
    entryPoints: { index: 'src/index.ts', linux: 'src/linux/index.ts', ...Object.fromEntries(parts) },
    outdir: 'dist/chunks',
    platform: 'neutral',
    packages: 'external',
    splitting: true,
  });
  rmSync('dist/chunks/parts', { recursive: true });
}

await Promise.all([bundleLibrary(), bundleInChunks(), bundleCommand(plugins)]);
makeCodeCache();
