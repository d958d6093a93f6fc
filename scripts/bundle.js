// Bundles the library and the command, because Node takes longer to load a hundred modules than to run them.
import { build } from 'esbuild';
import { readFileSync, rmSync } from 'node:fs';
import { bundleCommand } from './command.js';
import { FAMILY, postponedFamilies } from './families.js';
import { madeLazy } from './laziness.js';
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

/** What the first instructions can do without, by folder or file. Each module here is run when it is first used. */
const DEFERRED = new RegExp(
  `node_modules/|src/(${[
    'optimize/',
    'lower/',
    'profile/',
    'formats/',
    'replay/',
    'linux/',
    'link/',
    'debug/(?!stub)',
    'backends/js/(?!backend)',
    'backends/wasm/(form|fusing|instructions)',
    'cpu/(snapshot|saved-ram)',
    'ir/(print|verify|float/)',
    'isa/(later-extensions|unsupported|syntax/explain)',
  ].join('|')})`,
);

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
  const entryPoints = { browser: 'src/index.ts' };
  const plain = { entryPoints, minify: false, sourcemap: 'inline', write: false };
  const { outputFiles } = await build({ ...common, ...plain, plugins: [...plugins, ...(await postponedFamilies())] });
  const contents = madeLazy(outputFiles[0].text, (path) => DEFERRED.test(path) || FAMILY.test(path));
  const stdin = { contents, resolveDir: 'dist', sourcefile: 'library.js' };
  await build({ ...common, stdin, bundle: false, outdir: undefined, outfile: 'dist/browser.js' });
  await build({
    ...common,
    stdin: { contents: "export * from './browser.js';" },
    bundle: false,
    outdir: undefined,
    outfile: 'dist/index.js',
  });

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

await Promise.all([bundleLibrary(), bundleInChunks()]);
await bundleCommand(plugins);
