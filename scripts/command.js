// Builds the command: one script, V8's compiled code for what it does in every run, and the launcher that loads both.
import { build } from 'esbuild';
import { spawnSync } from 'node:child_process';
import { chmodSync, readdirSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** What only the JavaScript back end uses. Each is read from a file of its own at its first call. */
const requiredLater = (name, path) => `export const ${name} = (...args) => require('${path}').${name}(...args);`;
const STAND_INS = {
  acorn: requiredLater('parse', 'acorn'),
  astring: requiredLater('generate', 'astring'),
  './prebuilt.js': `export * from './prebuilt.js'; ${requiredLater('linkJavaScript', './forms.cjs')}`,
};

const standIns = {
  name: 'stand-in',
  setup(bundler) {
    bundler.onResolve({ filter: /^(acorn|astring|\.\/prebuilt\.js)$/, namespace: 'file' }, ({ path }) => ({
      path,
      namespace: 'stand-in',
    }));
    bundler.onLoad({ filter: /./, namespace: 'stand-in' }, ({ path }) => ({ contents: STAND_INS[path] }));
  },
};

export async function bundleCommand(plugins) {
  const common = {
    bundle: true,
    platform: 'node',
    target: 'es2022',
    logLevel: 'warning',
    minify: true,
    sourcesContent: false,
  };
  const script = { ...common, format: 'cjs', plugins };
  const forms = { contents: "export { linkJavaScript } from './prebuilt.js';" };
  await Promise.all([
    build({ ...common, entryPoints: ['src/cli/launch.ts'], outfile: 'dist/cli.js', format: 'esm', sourcemap: true }),
    build({ ...script, stdin: forms, outfile: 'dist/forms.cjs' }),
    build({
      ...script,
      entryPoints: ['src/cli/main.ts'],
      outfile: 'dist/command.cjs',
      plugins: [standIns, ...plugins],
      external: ['acorn', 'astring', './forms.cjs'],
      sourcemap: true,
      supported: { 'dynamic-import': false },
      define: { 'import.meta.url': 'scriptUrl' },
      banner: { js: `(function (scriptUrl) { 'use strict';` },
      footer: { js: `})(require('node:url').pathToFileURL(__filename).href);` },
    }),
  ]);
  chmodSync('dist/cli.js', 0o755);

  for (const name of readdirSync('dist')) if (name.endsWith('.cache')) rmSync(`dist/${name}`);
  const rehearsal = fileURLToPath(new URL('rehearse.js', import.meta.url));
  const { status } = spawnSync(process.execPath, [rehearsal], {
    stdio: ['ignore', 'pipe', 'inherit'],
    timeout: 60_000,
  });
  if (status !== 0)
    console.warn('The command has no code cache, since its rehearsal failed. It will start more slowly.');
}
