import { readFileSync } from 'node:fs';
import { atAsync, note, print, UsageError } from './errors.js';
import { deferHelperThreads } from './helper-threads.js';
import { checkOptions, parseFlags } from './options.js';
import { STDERR, writeAll } from './streams.js';
import { USAGE } from './usage.js';

/** A command's modules run only when it is asked for. */
const COMMANDS = {
  run: async () => (await import('./run.js')).run,
  replay: async () => (await import('./replay.js')).replay,
  translate: async () => (await import('./translate.js')).translate,
  asm: async () => (await import('./listings.js')).asm,
  disasm: async () => (await import('./listings.js')).disasm,
  report: async () => (await import('./profiles/report.js')).report,
};

function version(): string {
  return (JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8')) as { version: string }).version;
}

async function main(args: readonly string[]): Promise<number> {
  // What follows the program's name belongs to the guest, so `exec` reads its own flags.
  if (args[0] === 'exec') return (await import('./exec.js')).exec(args.slice(1));
  const { values, positionals } = parseFlags(args);
  if (args.length === 0) {
    writeAll(STDERR, USAGE);
    return 2;
  }
  if (values.help || values.version || positionals[0] === 'help') {
    print(values.version ? `${version()}\n` : USAGE);
    return 0;
  }
  const options = checkOptions(values, positionals);
  const command = await COMMANDS[options.command]();
  return atAsync(options.name, () => command(options));
}

function refuse(error: unknown): number {
  if (!(error instanceof UsageError)) throw error;
  note(error.message);
  return 2;
}

deferHelperThreads();
void main(process.argv.slice(2))
  .catch(refuse)
  .then((status) => (process.exitCode = status));
