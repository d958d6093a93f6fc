import { fileURLToPath } from 'node:url';

/** A folder of outside cases and traces, which are not part of the project. Tests that use them are skipped without it. */
export const REFERENCE = `${process.env.A64JIT_REFERENCE ?? fileURLToPath(new URL('../../../shared', import.meta.url))}/`;
