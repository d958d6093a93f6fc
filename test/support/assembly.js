// The sources of test/assembly, each beside the words that GNU as or Clang makes of it.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const FOLDER = fileURLToPath(new URL('../assembly/', import.meta.url));
export const SOURCES = ['macros.s', 'data.s', 'operands.s', 'preprocessor.S', 'clang.s'];
export const DEFINES = { FROM_OUTSIDE: '7' };

export const textOf = (name) => readFileSync(FOLDER + name, 'utf8');
export const wordsFileOf = (name) => name.replace(/\.s$/i, '.words');
