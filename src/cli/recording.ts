/** `--record`: a trace of the run, in the format that the file's name ends with. */
import { createRequire } from 'node:module';
import type * as Zlib from 'node:zlib';
import type { Cpu } from '../cpu/cpu.js';
import { recordTrace } from '../replay/recorder.js';
import { OutputFile } from './output-files.js';
import { Progress } from './progress.js';

/** A run cannot wait for a stream, so each piece becomes a gzip member of its own. Larger pieces compress better. */
const PIECE_BYTES = 2 ** 20;

/** An import would make every run wait for it. */
const loadZlib = (): typeof Zlib => createRequire(import.meta.url)('node:zlib');

/** Returns the function that completes the file. */
export function startRecording(cpu: Cpu, path: string): () => void {
  const gzip = /\.gz$/i.test(path) ? loadZlib().gzipSync : undefined;
  const file = new OutputFile(path);
  const progress = new Progress(() => undefined);
  let [waiting, size] = [[] as Uint8Array[], 0];
  const flush = (): void => {
    const piece = Buffer.concat(waiting);
    [waiting, size] = [[], 0];
    file.write(gzip?.(piece) ?? piece);
  };
  const write = (bytes: Uint8Array): void => {
    waiting.push(bytes);
    progress.update(recorder.instructions);
    if ((size += bytes.length) >= PIECE_BYTES) flush();
  };
  const recorder = recordTrace(cpu, write, { format: /\.bin(\.gz)?$/i.test(path) ? 'bin' : 'tarmac' });
  return () => {
    recorder.finish();
    progress.clear();
    flush();
    file.close();
  };
}
