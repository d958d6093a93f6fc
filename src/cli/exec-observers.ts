/** Profiles and traces under `exec`. Most runs ask for neither, and never load this. */
import type { Linux } from '../linux/index.js';
import type { ExecOptions } from './exec-options.js';
import { checkOutputs } from './output-files.js';
import { STDERR, writeAll } from './streams.js';

/** Returns the function that reports it. The table goes to standard error, out of the guest's way. */
async function startProfile(linux: Linux, options: ExecOptions): Promise<() => void> {
  const { Profiling } = await import('./profiles/profiling.js');
  const paths = options['profile-out'] ?? [];
  const code = { symbols: new Map(), process: { linux, hostPathOf: (path: string) => path } };
  const profiling = new Profiling(linux.cpu, code, options['profile-lanes'] ?? false);
  return () => {
    const outputs = profiling.finish(options.args[0]);
    if (options.profile || paths.length === 0) writeAll(STDERR, outputs.table);
    for (const path of paths) outputs.write(path);
  };
}

/** Starts what the flags ask for, and returns the function that writes the results. */
export async function observe(linux: Linux, options: ExecOptions): Promise<() => void> {
  const { record, profiles, args } = options;
  checkOutputs([record ?? [], options['profile-out'] ?? []].flat(), [args[0]]);
  const finishTrace =
    record === undefined ? record : (await import('./recording.js')).startRecording(linux.cpu, record);
  const reportProfile = profiles ? await startProfile(linux, options) : undefined;
  return () => {
    finishTrace?.();
    reportProfile?.();
  };
}
