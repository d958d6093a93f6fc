/** What the package exports from this folder. */
export { assemble, type AssembleOptions, type AssemblyWarning } from './assemble.js';
