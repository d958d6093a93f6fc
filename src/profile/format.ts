import { toCallgrind } from './callgrind.js';
import { toCpuProfile } from './cpuprofile.js';
import { toHtml } from './html.js';
import { toJson } from './json.js';
import type { Profile } from './profile.js';
import { toTable } from './table.js';

export type ProfileFormat = 'table' | 'json' | 'cpuprofile' | 'callgrind' | 'html';

/** A profile as text. `title` names what was run, in an HTML report and for callgrind. */
export function formatProfile(profile: Profile, format: ProfileFormat, title = 'a64jit'): string {
  switch (format) {
    case 'table':
      return toTable(profile);
    case 'json':
      return toJson(profile);
    case 'cpuprofile':
      return `${JSON.stringify(toCpuProfile(profile))}\n`;
    case 'callgrind':
      return toCallgrind(profile, title);
    case 'html':
      return toHtml(profile, title);
    default:
      throw new TypeError(
        `unknown format '${String(format)}'; the choices are table, json, cpuprofile, callgrind, html`,
      );
  }
}
