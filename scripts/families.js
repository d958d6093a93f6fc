// Postpones the families of instructions, for src/isa/families.ts.
import { build } from 'esbuild';
import { readFileSync } from 'node:fs';
import { relative } from 'node:path';

/** The folders whose modules define instructions, and do nothing else that another module could notice. */
export const FAMILY = /src[\\/]isa[\\/](base|advsimd|sve|float|crypto)[\\/]/;

/** An esbuild plugin that changes the text of some of the sources. */
export const rewriting = (filter, rewrite) => ({
  name: 'rewriting',
  setup: (bundler) =>
    bundler.onLoad({ filter }, ({ path }) => ({ contents: rewrite(readFileSync(path, 'utf8'), path), loader: 'ts' })),
});

/** Runs all the modules in their usual order, and notes what each defines. */
async function survey() {
  const noting = (text, path) => `${text}
    import { aliases as $aliases, definitions as $definitions } from '../definition.js';
    globalThis.surveyed.push({ path: ${JSON.stringify(path)}, end: $definitions.length, aliasEnd: $aliases.length });`;
  const contents = `import './instructions.js';
    export { aliases, definitions } from './definition.js';
    export { mayMatch } from './pattern.js';`;
  const options = { bundle: true, format: 'esm', target: 'es2022', write: false, plugins: [rewriting(FAMILY, noting)] };
  const [{ text }] = (await build({ ...options, stdin: { contents, resolveDir: 'src/isa' } })).outputFiles;
  const surveyed = (globalThis.surveyed = []);
  const { aliases, definitions, mayMatch } = await import(`data:text/javascript,${encodeURIComponent(text)}`);

  return surveyed.flatMap(({ path, end, aliasEnd }, index) => {
    const { end: start = 0, aliasEnd: aliasStart = 0 } = surveyed[index - 1] ?? {};
    const own = [...definitions.slice(start, end), ...aliases.slice(aliasStart, aliasEnd)];
    const mnemonics = ` ${[...new Set(own.flatMap(({ mnemonics }) => mnemonics))].join(' ')} `;
    let topBytes = 0n;
    for (let top = 0; top < 256; top++)
      if (own.some(({ diagram }) => mayMatch(diagram, top << 24, 8))) topBytes |= 1n << BigInt(top);
    return own.length > 0 ? { path, start, end, aliasStart, mnemonics, topBytes } : [];
  });
}

/** esbuild plugins for a bundle in which the modules of `FAMILY` will be deferred, so that naming an export runs one. */
export async function postponedFamilies() {
  const families = await survey();
  const placing = (text, path) => {
    const family = families.find((each) => each.path === path);
    if (!family) return text;
    const place = `$place(${family.start}, ${family.aliasStart})`;
    return `import { placeDefinitions as $place } from '../definition.js'; export const $family = ${place}; ${text}`;
  };
  const specifier = (path) => JSON.stringify(`./${relative('src/isa', path)}`);
  const entries = families.map(
    ({ mnemonics, topBytes, start, end }, index) =>
      `{ mnemonics: '${mnemonics}', topBytes: ${topBytes}n, start: ${start}, end: ${end}, run: () => family${index} }`,
  );
  const list = `${families.map(({ path }, index) => `import { $family as family${index} } from ${specifier(path)};`).join('')}
    import { postpone } from './families.js';
    postpone([${entries.join()}]);`;
  return [rewriting(FAMILY, placing), rewriting(/isa[\\/]instructions\.ts$/, () => list)];
}
