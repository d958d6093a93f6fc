// Makes one file that is quick to load, for the library and for the command.
import { build } from 'esbuild';
import { FAMILY, postponedFamilies } from './families.js';
import { madeLazy } from './laziness.js';

/** What the first instructions can do without, by folder or file. Each module here is run when it is first used. */
const DEFERRED = [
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
];

const families = await postponedFamilies();

/** `input` has esbuild's options for bundling, and `output` those for writing the result. */
export async function lazyBundle(input, output, alsoDeferred = []) {
  const deferred = new RegExp(`node_modules/|src/(${[...DEFERRED, ...alsoDeferred].join('|')})`);
  const shared = { target: 'es2022', logLevel: 'warning', sourcesContent: false, outfile: output.outfile };
  const plugins = [...input.plugins, ...families];
  const plain = await build({ ...shared, ...input, plugins, bundle: true, sourcemap: 'inline', write: false });
  const contents = madeLazy(plain.outputFiles[0].text, (path) => deferred.test(path) || FAMILY.test(path));
  const stdin = { contents, resolveDir: 'dist', sourcefile: 'bundle.js' };
  await build({ ...shared, ...output, stdin, format: input.format, minify: true, sourcemap: true });
}
