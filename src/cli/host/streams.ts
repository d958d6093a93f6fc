/** The command's standard streams and the host's randomness, for the guest of `exec`. */
import { constants, fstatSync, openSync, readFileSync, readSync, statSync, type Stats } from 'node:fs';
import { sleep } from '../../linux/clock.js';
import { fail } from '../../linux/errno.js';
import type { Stream, Terminal } from '../../linux/index.js';
import { writeAll } from '../streams.js';
import { HostFile } from './file-system.js';

const STDIN = 0;
const RETRY_MS = 1;

function orNothing<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/** A descriptor of standard input that does not block. */
function openImpatient(status: Stats): number {
  // A second description leaves the one that the shell shares as it is. A socket has none.
  const own = status.isSocket() ? undefined : orNothing(() => openSync('/proc/self/fd/0', constants.O_NONBLOCK));
  // Making Node's own stream stops its descriptor from blocking.
  return own ?? process.stdin.fd;
}

function reader(status: Stats): NonNullable<Stream['read']> {
  let impatient: number | undefined;
  return (buffer, mayBlock) => {
    const descriptor = mayBlock || status.isFile() ? STDIN : (impatient ??= openImpatient(status));
    for (; ; sleep(RETRY_MS)) {
      try {
        return readSync(descriptor, buffer);
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
        if (!mayBlock) return undefined;
      }
    }
  };
}

const writer = (descriptor: number) => (bytes: Uint8Array) => writeAll(descriptor, bytes) || fail('EPIPE');

/** Node cannot seek, and only Linux tells where a descriptor is. */
function positionOf(descriptor: number): number | undefined {
  return orNothing(() => Number(/^pos:\s*(\d+)/.exec(readFileSync(`/proc/self/fdinfo/${descriptor}`, 'latin1'))![1]));
}

/** A stream that has been redirected to a file. It uses the position that it shares with the shell, until the guest seeks. */
function redirected(descriptor: number, plain: Stream): Stream {
  const handle = new HostFile(descriptor);
  let own: number | undefined;
  const advance = (count: number): number => ((own! += count), count);
  const writeOwn = (bytes: Uint8Array): void => {
    for (let done = 0; done < bytes.length;) done += advance(handle.write(bytes.subarray(done), own!));
  };
  return {
    read:
      plain.read && ((buffer) => (own === undefined ? plain.read!(buffer, true) : advance(handle.read(buffer, own)))),
    write: plain.write && ((bytes) => (own === undefined ? plain.write!(bytes) : writeOwn(bytes))),
    file: {
      handle,
      get position() {
        return own ?? positionOf(descriptor) ?? fail('ESPIPE');
      },
      set position(wanted) {
        own = wanted === positionOf(descriptor) ? undefined : wanted;
      },
    },
  };
}

const TERMINAL: Terminal = {
  size() {
    const { rows = 24, columns = 80 } = process.stdout.isTTY ? process.stdout : process.stderr;
    return { rows, columns };
  },
  setRaw: (isRaw) => void process.stdin.setRawMode?.(isRaw),
};

/** Node's module for terminals takes a while to load, and most runs can do without it. */
async function isTerminal(descriptor: number, status: Stats): Promise<boolean> {
  if (!status.isCharacterDevice() || status.rdev === statSync('/dev/null').rdev) return false;
  return (await import('node:tty')).isatty(descriptor);
}

export async function standardStream(descriptor: number): Promise<Stream> {
  const status = fstatSync(descriptor);
  const plain = descriptor === STDIN ? { read: reader(status) } : { write: writer(descriptor) };
  // A terminal is opened for both, and /dev/tty is the first stream that is one.
  if (await isTerminal(descriptor, status)) return { ...plain, write: writer(descriptor), terminal: TERMINAL };
  return status.isFile() ? redirected(descriptor, plain) : plain;
}

let randomDevice: number | undefined;

/** Every program asks for a few bytes as it starts, and Node's cryptography is slow to load. */
export function fillRandom(bytes: Uint8Array): void {
  randomDevice ??= openSync('/dev/urandom', 'r');
  for (let done = 0; done < bytes.length;) done += readSync(randomDevice, bytes.subarray(done));
}
