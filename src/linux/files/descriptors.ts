import { fail } from '../errno.js';
import type { OpenFile } from './open-file.js';

export const MAX_DESCRIPTORS = 65536;

export interface Descriptor {
  readonly file: OpenFile;
  /** Nothing is ever executed, but programs read the flag back. */
  closesOnExec: boolean;
}

export class Descriptors {
  /** RLIMIT_NOFILE. */
  limit = 1024;
  readonly all: (Descriptor | undefined)[] = [];

  entry(number: number): Descriptor {
    return this.all[number] ?? fail('EBADF');
  }

  get(number: number): OpenFile {
    return this.entry(number).file;
  }

  /** Gives a file the lowest free number from `lowest` on. A new file that gets none is closed. */
  add(file: OpenFile, closesOnExec = false, lowest = 0): number {
    let number = lowest;
    while (this.all[number]) number++;
    if (number < this.limit) return this.set(number, file, closesOnExec);
    file.retain().release();
    return fail('EMFILE');
  }

  set(number: number, file: OpenFile, closesOnExec: boolean): number {
    if (number < 0 || number >= this.limit) fail('EBADF');
    const old = this.all[number];
    this.all[number] = { file: file.retain(), closesOnExec };
    old?.file.release();
    return number;
  }

  close(number: number): void {
    const file = this.get(number);
    this.all[number] = undefined;
    file.release();
  }

  closeRange(first: number, last: number): void {
    for (let number = first; number <= last && number < this.all.length; number++)
      if (this.all[number]) this.close(number);
  }
}
