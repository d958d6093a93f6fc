/** Arm's semihosting calls for the console, the heap, the time and exit. No file can be opened through them. */
import { Protection } from './areas.js';
import { Errno, fail, orErrno } from './errno.js';
import type { Kernel } from './kernel.js';
import { encode, toAddress } from './user-memory.js';

/** `hlt #0xf000`. */
export const SEMIHOSTING_CALL = 0xd45e0000;

const APPLICATION_EXIT = 0x20026;
const HEAP_SIZE = 128 * 2 ** 20;
const MAX_TRANSFER = 2 ** 24;
/** Handles 1 to 3 are the three standard streams. */
const FEATURES_HANDLE = 4;
/** The magic number, and the bits for an exit status and for a separate standard error. */
const FEATURES = [0x53, 0x48, 0x46, 0x42, 0b11];

export class Semihosting {
  private errno = 0;
  private heap: number | undefined;
  private featuresRead = 0;

  constructor(private readonly kernel: Kernel) {}

  /** Answers the call at `pc`, and passes it. */
  call(): void {
    const { cpu } = this.kernel;
    const result = orErrno(() => this.perform(Number(BigInt.asUintN(32, cpu.x[0])), toAddress(cpu.x[1])));
    if (result < 0) this.errno = -result;
    cpu.x[0] = BigInt(Math.max(result, -1));
    cpu.pc += 4n;
  }

  private perform(operation: number, block: number): number {
    const { kernel } = this;
    const { user, clock } = kernel;
    const field = (index: number): number => toAddress(user.readLongs(block + index * 8, 1)[0]);
    const byte = new Uint8Array(1);
    // prettier-ignore
    switch (operation) {
      case 0x01: return this.open(user.readPath(field(0)), field(1));
      case 0x02: return 0;
      case 0x03: return this.write(2, user.read(block, 1));
      case 0x04: return this.write(2, user.readTerminated(block, MAX_TRANSFER));
      case 0x05: return field(2) - this.write(field(0), user.read(field(1), Math.min(field(2), MAX_TRANSFER)));
      case 0x06: return field(2) - this.read(field(0), field(1), Math.min(field(2), MAX_TRANSFER));
      case 0x07: return kernel.descriptors.get(0).read(byte, true) ? byte[0] : -Errno.EIO;
      case 0x08: return Number(user.readLongs(block, 1)[0] < 0n);
      case 0x09: return Number(field(0) < FEATURES_HANDLE);
      case 0x0a: return field(0) === FEATURES_HANDLE ? ((this.featuresRead = field(1)), 0) : fail('ESPIPE');
      case 0x0c: return field(0) === FEATURES_HANDLE ? FEATURES.length : 0;
      case 0x10: return Math.floor(clock.processorTime / 1e7);
      case 0x11: return Number((clock.epoch + BigInt(clock.time)) / 1_000_000_000n);
      case 0x13: return this.errno;
      case 0x15: return this.tellCommandLine(block, field(0), field(1));
      case 0x16: return this.tellHeap(field(0));
      case 0x18: case 0x20: return (kernel.exit(field(0) === APPLICATION_EXIT ? Number(user.readInt(block + 8) & 0xff) : 1), 0);
      case 0x30: return (user.writeLongs(block, clock.time), 0);
      case 0x31: return 1e9;
    }
    kernel.warn(`the semihosting call 0x${operation.toString(16)} is not implemented`);
    return fail('ENOSYS');
  }

  /** The console is standard input, output or error for the modes `r`, `w` and `a`, which have four numbers each. */
  private open(name: string, mode: number): number {
    if (name === ':tt') return mode < 12 ? 1 + (mode >> 2) : fail('EINVAL');
    if (name !== ':semihosting-features') fail('ENOENT');
    this.featuresRead = 0;
    return FEATURES_HANDLE;
  }

  private write(handle: number, bytes: Uint8Array): number {
    return this.kernel.descriptors.get(handle - 1).write(bytes) ?? 0;
  }

  private read(handle: number, address: number, length: number): number {
    const { user, descriptors } = this.kernel;
    let bytes = new Uint8Array(length);
    if (handle === FEATURES_HANDLE) {
      bytes = Uint8Array.from(FEATURES.slice(this.featuresRead, this.featuresRead + length));
      this.featuresRead += bytes.length;
    } else {
      bytes = bytes.subarray(0, descriptors.get(handle - 1).read(bytes, true) ?? 0);
    }
    user.write(address, bytes);
    return bytes.length;
  }

  private tellCommandLine(block: number, address: number, room: number): number {
    const { user, args } = this.kernel;
    const bytes = encode(`${args.join(' ')}\0`);
    if (bytes.length > room) fail('E2BIG');
    user.write(address, bytes);
    user.writeLongs(block + 8, bytes.length - 1);
    return 0;
  }

  /** The heap has the lower part of one area, and the stack the top sixteenth. */
  private tellHeap(address: number): number {
    const { user, virtual } = this.kernel;
    const start = (this.heap ??= virtual.allocate(HEAP_SIZE, Protection.data));
    const [middle, end] = [start + HEAP_SIZE - HEAP_SIZE / 16, start + HEAP_SIZE];
    user.writeLongs(address, start, middle, end, middle);
    return 0;
  }
}
