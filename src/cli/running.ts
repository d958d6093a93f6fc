/** The commands that need a processor. They share most of their code, so they are loaded as one. */
export { exec } from './exec.js';
export { replay } from './replay.js';
export { run } from './run.js';
export { translate } from './translate.js';
