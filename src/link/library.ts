/** Compiled functions as JavaScript functions. */
import { Cpu } from '../cpu/cpu.js';
import { StopError } from '../cpu/describe-stop.js';
import type { CpuOptions } from '../cpu/options.js';
import type { Stop } from '../engine/stop.js';
import { InputError } from '../input-error.js';
import { printable, quote } from '../isa/syntax/tokens.js';
import { type BufferArgument, Buffers, type Loan } from './buffers.js';
import { type Link, type LinkFile, linkInto, type LinkOptions } from './link.js';
import { saveRegisters } from './registers.js';
import {
  checkSignature,
  decode,
  encode,
  type FromGuest,
  get,
  locationsOf,
  put,
  type Signature,
  type ToGuest,
} from './signature.js';
import { type ConsoleOptions, System } from './system.js';

const MAX_SYMBOLS_SHOWN = 8;

export interface FunctionSignature extends Signature {
  /** The symbol, if it is not the property's name. */
  readonly name?: string;
}

export interface LibraryOptions extends CpuOptions, LinkOptions, ConsoleOptions {
  /** The most that one call, or one constructor, may run. */
  maxInstructions?: number;
}

type Arguments<Types extends readonly unknown[]> = { -readonly [Index in keyof Types]: ToGuest<Types[Index]> };

export interface Library<Signatures extends Record<string, FunctionSignature>> {
  readonly functions: {
    readonly [Name in keyof Signatures]: (
      ...values: Arguments<Signatures[Name]['parameters']>
    ) => FromGuest<Signatures[Name]['result']>;
  };
  readonly cpu: Cpu;
  readonly symbols: Map<string, bigint>;
  /** Runs the destructors. No function can be called afterwards. */
  close(): void;
}

function stopError(what: string, stop: Stop, explanation: string | undefined): StopError {
  const error = new StopError(stop);
  const details = error.message.replace(/^[^:]*: /, '');
  const cause = stop.reason === 'requested' ? explanation : explanation && `${explanation} (${details})`;
  error.message = `${what} did not return: ${cause ?? details}`;
  return error;
}

function toView(value: unknown, what: string): ArrayBufferView {
  if (ArrayBuffer.isView(value)) return value;
  if (value instanceof ArrayBuffer) return new Uint8Array(value);
  throw new TypeError(`${what} must be a typed array, an ArrayBuffer or null`);
}

class Caller {
  private readonly buffers: Buffers;
  /** How many calls are under way. */
  private depth = 0;
  private isClosed = false;

  constructor(
    private readonly cpu: Cpu,
    private readonly link: Link,
    private readonly system: System,
    private readonly maxInstructions: number,
  ) {
    this.buffers = new Buffers(cpu.memory, link.area.buffers);
  }

  open(): void {
    this.check('the start-up code or a constructor', this.link.initialize(this.maxInstructions));
    this.cpu.sp = this.link.stackPointer;
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    try {
      if (!this.system.ending) this.check('a destructor', this.link.finalize(this.maxInstructions));
    } finally {
      this.system.flush();
    }
  }

  functionAt(address: bigint, name: string, { parameters, result }: Signature): (...values: unknown[]) => unknown {
    const { cpu, link, maxInstructions } = this;
    const [locations, [resultLocation]] = [locationsOf(parameters), locationsOf([result])];
    const stackBytes = BigInt(locations.filter(({ bank }) => bank === 'stack').length * 8);
    return (...values) => {
      const obstacle = this.isClosed ? 'its library is closed' : this.system.ending;
      if (obstacle) throw new TypeError(`${name} cannot be called, because ${obstacle}`);
      if (values.length !== parameters.length)
        throw new TypeError(
          `${name} takes ${parameters.length} argument${parameters.length === 1 ? '' : 's'}, not ${values.length}`,
        );
      const lent: BufferArgument[] = [];
      const words = parameters.map((type, index) => {
        const what = (): string => `argument ${index + 1} of ${name}`;
        if (type !== 'buffer') return encode(type, values[index], what);
        if (values[index] !== null) lent.push({ index, view: toView(values[index], what()) });
        return 0n;
      });
      return this.buffers.lend(lent, (loan) =>
        this.onStack(stackBytes, () => {
          for (const { index } of lent) words[index] = loan.addressOf(index);
          words.forEach((word, index) => put(cpu, locations[index], word));
          [cpu.pc, cpu.x[30]] = [address, link.area.returnAddress];
          const stop = cpu.run({ until: link.area.returnAddress, maxInstructions });
          if (stop.reason !== 'until') this.check(name, stop, loan);
          const stray = loan.giveBack();
          if (stray) throw Object.assign(new StopError(stop), { message: `${name} returned, but ${stray}` });
          return result === 'void' ? undefined : decode(result, get(cpu, resultLocation));
        }),
      );
    };
  }

  /** A call from an import goes below the frames of the call that it interrupts, and keeps that one's registers. */
  private onStack<T>(room: bigint, action: () => T): T {
    const { cpu } = this;
    const restore = this.depth++ > 0 ? saveRegisters(cpu) : undefined;
    try {
      cpu.sp = ((restore ? cpu.sp : this.link.stackPointer) - room) & -16n;
      return action();
    } finally {
      this.depth--;
      restore?.();
    }
  }

  private check(what: string, stop: Stop | undefined, loan?: Loan): void {
    if (!stop) return;
    const overrun = stop.reason === 'fault' ? loan?.describe(stop.address!, stop.access!) : undefined;
    throw stopError(what, stop, this.system.ending ?? overrun ?? this.link.explain(stop));
  }
}

function addressOf(name: string, symbols: ReadonlyMap<string, bigint>): bigint {
  const address = symbols.get(name);
  if (address !== undefined) return address;
  // A C++ function is known by its mangled name, which holds the plain one.
  const similar = [...symbols.keys()].filter((each) => each.includes(name));
  const shown = similar.length > 0 ? similar : [...symbols.keys()];
  const list =
    shown.slice(0, MAX_SYMBOLS_SHOWN).map(quote).join(', ') + (shown.length > MAX_SYMBOLS_SHOWN ? ' and more' : '');
  throw new InputError(
    `no file defines ${quote(name)}${list && `; there ${shown.length === 1 ? 'is' : 'are'} ${list}`}`,
  );
}

/**
 * Links objects, archives, shared libraries and static executables on a new `Cpu`, runs their constructors, and gives a
 * JavaScript function for each signature. A function that does not return throws a `StopError`, which says why.
 */
export function openLibrary<const Signatures extends Record<string, FunctionSignature>>(
  files: LinkFile | readonly LinkFile[],
  signatures: Signatures,
  options: LibraryOptions = {},
): Library<Signatures> {
  if (typeof signatures !== 'object' || signatures === null)
    throw new TypeError('openLibrary takes the files, and then an object with the signature of each function');
  const wanted = Object.entries(signatures).map(([key, signature]) => {
    checkSignature(signature, quote(key), true);
    return { key, signature, symbol: signature.name ?? key };
  });
  const { imports, base, stackSize, maxInstructions = Infinity, stdout, stderr, ...cpuOptions } = options;
  const cpu = new Cpu(cpuOptions);
  const link = linkInto(cpu, [files].flat(), { imports, base, stackSize, roots: wanted.map(({ symbol }) => symbol) });
  const caller = new Caller(cpu, link, new System(cpu, link.end, { stdout, stderr }), maxInstructions);
  const functions = Object.fromEntries(
    wanted.map(({ key, signature, symbol }) => [
      key,
      caller.functionAt(addressOf(symbol, link.symbols), printable(key), signature),
    ]),
  );
  caller.open();
  return {
    functions: functions as Library<Signatures>['functions'],
    cpu,
    symbols: link.symbols,
    close: () => caller.close(),
  };
}
