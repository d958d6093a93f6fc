/** What the package exports from this folder. */
export type { Debuggee } from './execution.js';
export { type DebugEnding, GdbStub } from './stub.js';
