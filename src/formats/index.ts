/** What the package exports from this folder. */
export { readTrace } from './read.js';
export type { Format, ReadOptions, TraceChunk } from './trace.js';
