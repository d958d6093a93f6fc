#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { atAsync, note, UsageError } from './errors.js';
import { asm, disasm, translate } from './listings.js';
import { checkOptions, parseFlags } from './options.js';
import { replay } from './replay.js';
import { run } from './run.js';
import { USAGE } from './usage.js';

const COMMANDS = { run, replay, translate, asm, disasm };

function version(): string {
  return (JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8')) as { version: string }).version;
}

async function main(args: readonly string[]): Promise<number> {
  const { values, positionals } = parseFlags(args);
  if (args.length === 0) {
    process.stderr.write(USAGE);
    return 2;
  }
  if (values.help || values.version || positionals[0] === 'help') {
    process.stdout.write(values.version ? `${version()}\n` : USAGE);
    return 0;
  }
  const options = checkOptions(values, positionals);
  return atAsync(options.name, () => COMMANDS[options.command](options));
}

// A reader such as `head` may close the pipe once it has seen enough.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
  process.exit();
});

try {
  process.exitCode = await main(process.argv.slice(2));
} catch (error) {
  if (!(error instanceof UsageError)) throw error;
  note(error.message);
  process.exitCode = 2;
}
