/** The records between a Tarmac trace's instructions, packed so that a million of them make no million objects. */
import { times } from '../../../runtime/bits.js';
import { enlarged } from '../line-reader.js';
import type { Effect } from '../trace.js';
import type { TraceRegister } from './names.js';

export const Kind = { register: 0, read: 1, write: 2, branch: 3, exception: 4 } as const;
export type Kind = (typeof Kind)[keyof typeof Kind];

export const Trait = {
  /** It has the look of a record that its writer is known to get wrong. */
  doubtful: 8,
  /** It gives a range of a register's bits, and so does not show how wide the register is. */
  ranged: 16,
} as const;

/** The value of a byte that has no mask because the access left it out, and not because it is unknown. */
export const UNTOUCHED = 1;

const Field = { kind: 0, line: 1, start: 2, size: 3, low: 4, high: 5, count: 6 } as const;
const KIND_BITS = 7;

/** Effects are known by their numbers. The bytes of each are lowest first, and are padded to a multiple of four. */
export class Effects {
  count = 0;
  /** The bytes that are in use. */
  private used = 0;

  constructor(
    private fields = new Int32Array(64 * Field.count),
    public values = new Uint8Array(1024),
    /** The bits of each byte that the trace gives. */
    public masks = new Uint8Array(1024),
    private readonly registers: (TraceRegister | undefined)[] = [],
  ) {}

  kind(effect: number): Kind {
    return (this.fields[effect * Field.count + Field.kind] & KIND_BITS) as Kind;
  }

  has(effect: number, trait: number): boolean {
    return (this.fields[effect * Field.count + Field.kind] & trait) !== 0;
  }

  line(effect: number): number {
    return this.fields[effect * Field.count + Field.line] >>> 0;
  }

  /** Where its bytes are in `values` and `masks`. */
  start(effect: number): number {
    return this.fields[effect * Field.count + Field.start];
  }

  size(effect: number): number {
    return this.fields[effect * Field.count + Field.size];
  }

  /** The halves of its address, as signed 32-bit integers. */
  low(effect: number): number {
    return this.fields[effect * Field.count + Field.low];
  }

  high(effect: number): number {
    return this.fields[effect * Field.count + Field.high];
  }

  address(effect: number): bigint {
    return joinHalves(this.low(effect), this.high(effect));
  }

  /** Absent unless it is a register write. */
  register(effect: number): TraceRegister | undefined {
    return this.registers[effect];
  }

  /** Its bytes, or their masks, as one number. */
  number(effect: number, bytes = this.values): bigint {
    const start = this.start(effect);
    return bytes
      .subarray(start, start + this.size(effect))
      .reduceRight((high, byte) => (high << 8n) | BigInt(byte), 0n);
  }

  /** Returns where its bytes go. They start with nothing given. `kind` may have traits added to it. */
  add(kind: number, line: number, size: number, low: number, high: number, register?: TraceRegister): number {
    const at = this.count * Field.count;
    const start = this.used;
    this.used += (size + 3) & ~3;
    if (at === this.fields.length) this.fields = enlarged(this.fields, 0);
    if (this.used > this.values.length) {
      this.values = enlarged(this.values, this.used);
      this.masks = enlarged(this.masks, this.used);
    }
    const { fields } = this;
    fields[at + Field.kind] = kind;
    fields[at + Field.line] = line;
    fields[at + Field.start] = start;
    fields[at + Field.size] = size;
    fields[at + Field.low] = low;
    fields[at + Field.high] = high;
    this.registers[this.count++] = register;
    return start;
  }

  /** Returns a copy, and starts afresh. */
  take(): Effects {
    const { count, used, fields, values, masks, registers } = this;
    const copy = new Effects(
      fields.slice(0, count * Field.count),
      values.slice(0, used),
      masks.slice(0, used),
      registers.slice(0, count),
    );
    copy.count = count;
    values.fill(0, 0, used);
    masks.fill(0, 0, used);
    this.count = this.used = 0;
    return copy;
  }

  /** Some of them as the library's users see them. */
  unpack(from: number, to: number): Effect[] {
    return times(to - from, (index): Effect => {
      const effect = from + index;
      const [kind, line, start] = [this.kind(effect), this.line(effect), this.start(effect)];
      if (kind === Kind.exception) return { kind: 'exception', line };
      if (kind === Kind.branch) return { kind: 'branch', line, address: this.address(effect) };
      const bytes = times(this.size(effect), (i) =>
        this.masks[start + i] === 0xff ? this.values[start + i] : undefined,
      );
      if (kind === Kind.register) return { kind: 'register', line, name: this.register(effect)!.name, bytes };
      return { kind: kind === Kind.read ? 'read' : 'write', line, address: this.address(effect), bytes };
    });
  }
}

export const joinHalves = (low: number, high: number): bigint => (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);

/** What a chunk of a Tarmac trace holds besides its words. */
export interface Packed {
  /** The name of the core, if the trace gives one. */
  readonly core: string | undefined;
  /** Whether no other core ran before it. */
  readonly isFirstCore: boolean;
  readonly effects: Effects;
  /** The first effect of each instruction, and the end of the last one's. Those before the first are the preamble. */
  readonly firsts: Int32Array;
  /** Of each instruction, as an index of `MODES`. */
  readonly modes: Uint8Array;
}
