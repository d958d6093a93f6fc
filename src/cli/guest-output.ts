import type { LinuxOptions } from '../linux/index.js';
import { at, note, placeOf } from './errors.js';
import type { Options } from './options.js';
import { STDERR, STDOUT, writeAll } from './streams.js';

const [FNV_BASIS, FNV_PRIME] = [0x811c9dc5, 0x01000193];

/** Where a guest's standard output and error go under `run`. */
export class GuestOutput {
  /** Whether a reader has closed its pipe. */
  isClosed = false;
  private length = 0;
  private hash = FNV_BASIS;

  constructor(
    private readonly options: Options,
    /** With `--vl all`, only the first length is heard. */
    private readonly isShown: boolean,
    private readonly onClose: () => void,
  ) {}

  /** Stands for all that was written, with `--vl all`. */
  get digest(): string {
    return `${this.length}:${this.hash}`;
  }

  get streams(): Pick<LinuxOptions, 'stdout' | 'stderr' | 'onWarning'> {
    return {
      stdout: { write: (bytes) => this.write(STDOUT, bytes) },
      stderr: { write: (bytes) => this.write(STDERR, bytes) },
      onWarning: (message) => this.isShown && note(`${placeOf(this.options.name)}: warning: ${message}`),
    };
  }

  private write(descriptor: number, bytes: Uint8Array): void {
    const { isSweep, json } = this.options;
    this.length += bytes.length;
    if (isSweep) for (const byte of bytes) this.hash = Math.imul(this.hash ^ byte, FNV_PRIME);
    if (!this.isShown || at("the program's output", () => writeAll(json ? STDERR : descriptor, bytes))) return;
    this.isClosed = true;
    this.onClose();
  }
}
