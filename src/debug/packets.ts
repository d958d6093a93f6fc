/** The framing of GDB's remote protocol: `$data#checksum`. Its text holds one byte in each character. */

export const MAX_PACKET_SIZE = 0x8000;
const INTERRUPT = '\x03';

export type Message =
  | { readonly kind: 'packet'; readonly text: string }
  /** A packet that arrived damaged, Ctrl-C, and a request for the last packet again. */
  | { readonly kind: 'damaged' | 'interrupt' | 'repeat' };

export const hexByte = (byte: number): string => byte.toString(16).padStart(2, '0');
export const toHex = (bytes: Uint8Array): string => Array.from(bytes, hexByte).join('');
export const toBytes = (text: string): Uint8Array => Uint8Array.from(text, (character) => character.charCodeAt(0));

/** Throws a `RangeError` unless the text is exactly so many bytes. */
export function fromHex(text: string, length: number): Uint8Array {
  if (text.length !== length * 2 || /[^\da-f]/i.test(text)) throw new RangeError(`expected ${length} bytes`);
  return Uint8Array.from({ length }, (_, i) => parseInt(text.slice(i * 2, i * 2 + 2), 16));
}

const checksumOf = (text: string): string => hexByte(toBytes(text).reduce((sum, byte) => sum + byte, 0) & 0xff);
const flip = (character: string): string => String.fromCharCode(character.charCodeAt(0) ^ 0x20);

export function frame(text: string): Uint8Array {
  const escaped = text.replace(/[#$*}]/g, (character) => `}${flip(character)}`);
  return toBytes(`$${escaped}#${checksumOf(escaped)}`);
}

/** Finds the messages in a stream, however that is cut into chunks. */
export class PacketReader {
  /** Absent between packets. */
  private body: string | undefined;
  /** Absent until the body has ended. */
  private checksum: string | undefined;

  *read(chunk: Uint8Array): Generator<Message> {
    for (const byte of chunk) {
      const character = String.fromCharCode(byte);
      if (character === '$') {
        [this.body, this.checksum] = ['', undefined];
      } else if (this.body === undefined) {
        if (character === INTERRUPT) yield { kind: 'interrupt' };
        else if (character === '-') yield { kind: 'repeat' };
      } else if (this.checksum === undefined) {
        if (character === '#') this.checksum = '';
        else if (this.body.length <= MAX_PACKET_SIZE) this.body += character;
      } else if ((this.checksum += character).length === 2) {
        const { body } = this;
        this.body = undefined;
        if (body.length > MAX_PACKET_SIZE || this.checksum.toLowerCase() !== checksumOf(body))
          yield { kind: 'damaged' };
        else yield { kind: 'packet', text: body.replace(/\}(.)/gs, (_, character: string) => flip(character)) };
      }
    }
  }
}
