// Builds the cold tier from the definitions. That takes some seconds, so the result is kept until its sources change.
import { build, transform } from 'esbuild';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

const FOLDER = resolve('.cache/prebuilt');

/** An esbuild plugin that supplies the module which src/engine/cold/prebuilt.d.ts describes. */
export async function prebuiltForms() {
  const entryPoints = ['src/engine/cold/prebuild.ts'];
  const [builder] = (await build({ entryPoints, bundle: true, format: 'esm', target: 'es2022', write: false }))
    .outputFiles;
  const home = `${FOLDER}/${createHash('sha1').update(builder.contents).digest('hex')}`;
  const path = `${home}/prebuilt.js`;
  if (!existsSync(path)) {
    rmSync(FOLDER, { recursive: true, force: true });
    mkdirSync(home, { recursive: true });
    writeFileSync(`${home}/prebuild.mjs`, builder.contents);
    const { prebuild } = await import(pathToFileURL(`${home}/prebuild.mjs`));
    writeFileSync(path, (await transform(prebuild(), { minify: true, format: 'esm' })).code);
  }
  return {
    name: 'prebuilt',
    setup: (bundler) => bundler.onResolve({ filter: /^\.\/prebuilt\.js$/ }, () => ({ path })),
  };
}
