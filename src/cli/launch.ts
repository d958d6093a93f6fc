#!/usr/bin/env node
/**
 * dist/cli.js, which starts the command. That is one script, since Node has no way to give a module the code that V8
 * compiled for it when the package was built.
 */
import type * as Buffers from 'node:buffer';
import type * as Fs from 'node:fs';
import type * as Url from 'node:url';
import type * as Util from 'node:util';
import type * as V8 from 'node:v8';
import type * as Vm from 'node:vm';
import { flagsFor } from './v8-flags.js';

/** Importing one of Node's modules loads all that it might need, and requiring it does not. */
const { createRequire } = process.getBuiltinModule?.('node:module') ?? (await import('node:module'));
const require = createRequire(import.meta.url);
const { existsSync, readFileSync } = require('node:fs') as typeof Fs;
const { isAscii } = require('node:buffer') as typeof Buffers;
const { Script } = require('node:vm') as typeof Vm;
const filename = (require('node:url') as typeof Url).fileURLToPath(new URL('command.cjs', import.meta.url));

// Once a flag has changed, V8 refuses the compiled code that Node has for its own modules, so these are loaded first.
void [require('node:os'), (require('node:util') as typeof Util).parseArgs, performance, TextDecoder];
for (const flag of flagsFor(process.versions.v8)) (require('node:v8') as typeof V8).setFlagsFromString(flag);

/** V8 checks its own version and flags, but not Node's patches or the processor. */
export const cachePath = `${filename}.${process.version}-${process.arch}.cache`;
export let script: Vm.Script | undefined;

if (process.sourceMapsEnabled) {
  require(filename);
} else {
  const cachedData = existsSync(cachePath) ? readFileSync(cachePath) : undefined;
  const source = readFileSync(filename);
  script = new Script(source.toString(isAscii(source) ? 'latin1' : 'utf8'), { filename, cachedData });
  Object.assign(globalThis, { require, __filename: filename });
  script.runInThisContext();
}
