/** The standard streams, which the embedder supplies. */
import { fail } from '../errno.js';
import { viewOf } from '../user-memory.js';
import { type FileHandle, madeUpStatus, type Status, Type } from './file-system.js';
import { OpenFile, OpenFlag, Ready, seekTarget } from './open-file.js';

export interface Terminal {
  size(): { rows: number; columns: number };
  /** In raw mode the host neither echoes nor edits lines, and passes on Return and Control-C as they are. */
  setRaw(isRaw: boolean): void;
}

/** The guest sees a pipe, unless there is a `terminal` or a `file`. Methods fail as a `FileSystem`'s do. */
export interface Stream {
  /** Returns how many bytes it has read, or 0 at the end. If none are ready, it waits or else returns nothing. */
  read?(buffer: Uint8Array, mayBlock: boolean): number | undefined;
  /** Takes all the bytes, which are only valid during the call. */
  write?(bytes: Uint8Array): unknown;
  readonly terminal?: Terminal;
  /** The regular file that it has been redirected to, and the stream's place in that. */
  readonly file?: { readonly handle: FileHandle; position: number };
}

const [INTERRUPT, NEWLINE, RETURN] = [3, 10, 13];
/** Bits of `c_lflag`, and one of `c_iflag`. */
const [SIGNALS, LINES, ECHO, RETURN_IS_NEWLINE] = [1, 2, 8, 0x100];

/** A `struct termios` as a new terminal has it. */
function defaultSettings(): Uint8Array {
  const bytes = new Uint8Array(36);
  new Uint32Array(bytes.buffer).set([0x500, 0x5, 0xbf, 0x8a3b]);
  bytes.set([3, 28, 127, 21, 4, 0, 1, 0, 17, 19, 26, 0, 18, 15, 23, 22], 17);
  return bytes;
}

export class StreamFile extends OpenFile {
  override readonly isOnHost = true;
  protected override readonly handle: FileHandle | undefined;
  private termios: Uint8Array | undefined;
  /** The host can only tell whether there is input by reading some. Empty for the end of the input. */
  private ahead: Uint8Array | undefined;

  constructor(
    private readonly stream: Stream,
    private readonly number: number,
    private readonly onInterrupt: () => void,
  ) {
    super(stream.read && stream.write ? OpenFlag.readWrite : number === 0 ? OpenFlag.readOnly : OpenFlag.writeOnly);
    this.handle = stream.file?.handle;
  }

  get terminal(): Terminal | undefined {
    return this.stream.terminal;
  }

  get settings(): Uint8Array {
    return (this.termios ??= defaultSettings());
  }

  set settings(bytes: Uint8Array) {
    const wasRaw = this.isRaw;
    this.termios = bytes;
    if (this.isRaw !== wasRaw) this.terminal?.setRaw(!wasRaw);
  }

  override get available(): number {
    if (this.stream.file) return Math.max(this.size - this.stream.file.position, 0);
    this.readAhead();
    return this.ahead?.length ?? 0;
  }

  override get readiness(): number {
    const output = this.isWritable ? Ready.output : 0;
    if (this.handle || !this.isReadable) return this.handle ? super.readiness : output;
    this.readAhead();
    return output | (!this.ahead ? 0 : this.ahead.length > 0 || this.terminal ? Ready.input : Ready.hangUp);
  }

  status(): Status {
    return this.handle?.status() ?? madeUpStatus((this.terminal ? Type.device : Type.pipe) | 0o600, 2 + this.number);
  }

  override read(buffer: Uint8Array, mayBlock: boolean): number | undefined {
    const { ahead } = this;
    if (!ahead) return this.receive(buffer, mayBlock);
    const count = Math.min(ahead.length, buffer.length);
    buffer.set(ahead.subarray(0, count));
    this.ahead = count < ahead.length ? ahead.subarray(count) : undefined;
    return count;
  }

  override write(bytes: Uint8Array): number {
    this.stream.write?.(bytes);
    return bytes.length;
  }

  override seek(offset: number, whence: number): number {
    const file = this.stream.file ?? fail('ESPIPE');
    return (file.position = seekTarget(this, file.position, offset, whence));
  }

  protected override close(): void {
    if (this.isRaw) this.terminal?.setRaw(false);
  }

  private get isRaw(): boolean {
    return this.termios !== undefined && (~viewOf(this.termios).getUint32(12, true) & (LINES | ECHO)) !== 0;
  }

  private readAhead(): void {
    if (this.ahead || !this.isReadable) return;
    const buffer = new Uint8Array(4096);
    const count = this.receive(buffer, false);
    if (count !== undefined) this.ahead = buffer.subarray(0, count);
  }

  /** The host's raw mode is all or nothing, so this does what the guest has left switched on. */
  private receive(buffer: Uint8Array, mayBlock: boolean): number | undefined {
    const count = this.stream.read ? this.stream.read(buffer, mayBlock) : 0;
    if (!count || !this.isRaw) return count;
    const [bytes, settings] = [buffer.subarray(0, count), viewOf(this.settings)];
    if (settings.getUint32(12, true) & SIGNALS && bytes.includes(INTERRUPT)) return void this.onInterrupt();
    if (settings.getUint32(0, true) & RETURN_IS_NEWLINE)
      bytes.set(bytes.map((byte) => (byte === RETURN ? NEWLINE : byte)));
    if (settings.getUint32(12, true) & ECHO) this.write(bytes);
    return count;
  }
}
