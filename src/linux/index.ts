/** The entry `a64jit/linux`: Linux processes on a `Cpu`. It uses nothing that an outside embedder could not. */
export type { Changes, Entry, FileHandle, FileSystem, OpenMode, Status } from './files/file-system.js';
export { MemoryFileSystem } from './files/memory-file-system.js';
export type { Stream, Terminal } from './files/stream.js';
export type { Mount } from './files/tree.js';
export type { LinuxOptions } from './kernel.js';
export { Linux } from './linux.js';
export type { StartOptions } from './loader.js';
