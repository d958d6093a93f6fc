// The last release, built from this repository's history, as a peer.
import { existsSync, mkdirSync, symlinkSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { CACHE, run } from '../../test/oracle/tools.js';

const COMMIT = '04e783f';
export const ROOT = fileURLToPath(new URL('../../', import.meta.url));

/** Returns its folder. */
export function buildRelease() {
  const folder = `${CACHE}release-${COMMIT}/`;
  if (existsSync(`${folder}dist/cli.js`)) return folder;
  mkdirSync(folder, { recursive: true });
  run('tar', ['-xC', folder], { input: run('git', ['archive', COMMIT], { cwd: ROOT }) });
  if (!existsSync(`${folder}node_modules`)) symlinkSync(`${ROOT}node_modules`, `${folder}node_modules`);
  run(process.execPath, ['scripts/bundle.js'], { cwd: folder });
  return folder;
}
