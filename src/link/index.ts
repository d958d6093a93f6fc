/** What the package exports from this folder. */
export { type LoadedElf, loadElf } from '../formats/elf/load.js';
