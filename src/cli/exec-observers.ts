/** Profiles and traces under `exec`. Most runs ask for neither, and never load this. */
import type { Linux } from '../linux/index.js';
import { formatProfile, type ProfileFormat } from '../profile/format.js';
import type { ExecOptions } from './exec-options.js';
import { checkOutputs, writeWhole } from './output-files.js';
import { STDERR, writeAll } from './streams.js';

/** Returns the function that reports it. The table goes to standard error, out of the guest's way. */
function startProfile(linux: Linux, options: ExecOptions): () => void {
  const paths = options['profile-out'] ?? [];
  // The libraries are not known until the program has loaded them.
  const symbols = new Map<string, bigint>();
  linux.cpu.startProfile({ symbols, lanes: options['profile-lanes'] });
  return () => {
    for (const [name, address] of linux.symbols()) symbols.set(name, address);
    const profile = linux.cpu.stopProfile();
    if (options.profile || paths.length === 0) writeAll(STDERR, formatProfile(profile, 'table'));
    for (const path of paths) {
      const format = path.slice(path.lastIndexOf('.') + 1).toLowerCase() as ProfileFormat;
      writeWhole(path, formatProfile(profile, format, options.args[0]));
    }
  };
}

/** Starts what the flags ask for, and returns the function that writes the results. */
export async function observe(linux: Linux, options: ExecOptions): Promise<() => void> {
  const { record, profiles, args } = options;
  checkOutputs([record ?? [], options['profile-out'] ?? []].flat(), [args[0]]);
  const finishTrace =
    record === undefined ? record : (await import('./recording.js')).startRecording(linux.cpu, record);
  const reportProfile = profiles ? startProfile(linux, options) : undefined;
  return () => {
    finishTrace?.();
    reportProfile?.();
  };
}
