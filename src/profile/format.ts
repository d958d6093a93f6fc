import { hex } from '../../runtime/bits.js';
import { toCpuProfile } from './cpuprofile.js';
import { toHtml } from './html.js';
import type { Profile } from './profile.js';
import { toTable } from './table.js';

export type ProfileFormat = 'table' | 'json' | 'cpuprofile' | 'html';

const PROFILE_FORMAT = 1;

/** A profile as text. `title` names what was run, in an HTML report. */
export function formatProfile(profile: Profile, format: ProfileFormat, title = 'a64jit'): string {
  switch (format) {
    case 'table':
      return toTable(profile);
    case 'json':
      return `${JSON.stringify({ format: PROFILE_FORMAT, ...profile }, (_, value: unknown) => (typeof value === 'bigint' ? hex(value, 16) : value), 1)}\n`;
    case 'cpuprofile':
      return `${JSON.stringify(toCpuProfile(profile))}\n`;
    case 'html':
      return toHtml(profile, title);
    default:
      throw new TypeError(`unknown format '${String(format)}'; the choices are table, json, cpuprofile, html`);
  }
}
