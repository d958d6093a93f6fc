import { at } from './errors.js';
import type { Options } from './options.js';
import { STDERR, writeAll } from './streams.js';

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

  write(descriptor: number, bytes: Uint8Array): void {
    const { isSweep, json } = this.options;
    this.length += bytes.length;
    if (isSweep) for (const byte of bytes) this.hash = Math.imul(this.hash ^ byte, FNV_PRIME);
    if (!this.isShown || at("the program's output", () => writeAll(json ? STDERR : descriptor, bytes))) return;
    this.isClosed = true;
    this.onClose();
  }
}
