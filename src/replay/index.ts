/** What the package exports from this folder. */
export type { Adoption, AdoptionReason } from './tally.js';
export { type ReplayOptions, type ReplayResult, replayTarmac } from './tarmac-replayer.js';
export { type Recorder, type RecordOptions, recordTrace } from './recorder.js';
