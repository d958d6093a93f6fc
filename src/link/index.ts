/** What the package exports from this folder. */
export { type LoadedElf, loadElf } from '../formats/elf/load.js';
export { type FunctionSignature, type Library, type LibraryOptions, openLibrary } from './library.js';
