/** Answers GDB's remote protocol, in all-stop mode. */
import { Cpu } from '../cpu/cpu.js';
import { auxiliaryVectorOf } from './auxiliary-vector.js';
import { type Debuggee, Execution, type Halt, type Resumption, Signal, type WatchType } from './execution.js';
import { frame, fromHex, hexByte, MAX_PACKET_SIZE, PacketReader, toBytes, toHex } from './packets.js';
import { type Register, registersOf, targetDescription } from './registers.js';
import type { Threads } from './threads.js';

/** The program ended, or the debugger killed it, left it to run on, or went away. */
export type DebugEnding = 'exited' | 'killed' | 'detached' | 'closed';

const [OK, UNKNOWN, FAILED] = ['OK', '', 'E01'];
const PAGE_SIZE = 4096n;
const THREADS_PER_PACKET = 512;

/** `%` in a pattern is a hexadecimal number. An action returns its reply, or nothing if it sends its own. */
type Command = [pattern: string, action: (...parts: string[]) => string | void];

const number = (digits: string): bigint => BigInt(`0x${digits}`);
const textToHex = (text: string): string => toHex(new TextEncoder().encode(text));

function replyFor(halt: Halt, thread: number): string {
  if (halt.kind === 'idle') return 'N';
  if (halt.kind === 'exited') return `W${hexByte(halt.status & 0xff)}`;
  if (halt.kind === 'killed') return `X${hexByte(halt.signal)}`;
  return `T${hexByte(halt.signal)}${halt.detail ?? ''}thread:${thread.toString(16)};`;
}

/** A debugger's end of a processor. Give it what the debugger sends, over any stream. The guest runs only when told to. */
export class GdbStub {
  /** Settles when the session ends. It is rejected with any error that a hook or `send` throws. */
  readonly finished: Promise<DebugEnding>;

  readonly #cpu: Cpu;
  readonly #send: (bytes: Uint8Array) => unknown;
  readonly #execution: Execution;
  readonly #registers: readonly Register[];
  readonly #commands: readonly [RegExp, Command[1]][];
  readonly #reader = new PacketReader();
  #state: 'stopped' | 'running' | 'finished' = 'stopped';
  #halt: Halt = { kind: 'stopped', signal: Signal.trap };
  /** The threads that `Hg` has chosen for registers, and `Hc` for resuming. */
  #chosen: { g?: number; c?: number } = {};
  #acknowledges = true;
  #lastSent: Uint8Array | undefined;
  #resolve!: (ending: DebugEnding) => void;
  #reject!: (error: unknown) => void;

  constructor(target: Cpu | Debuggee, send: (bytes: Uint8Array) => unknown) {
    const debuggee: Debuggee = target instanceof Cpu ? { cpu: target, run: (options) => target.run(options) } : target;
    if (!(debuggee?.cpu instanceof Cpu) || typeof debuggee.run !== 'function' || typeof send !== 'function')
      throw new TypeError('a GdbStub takes a Cpu or a Linux, and then a function that sends bytes to the debugger');
    this.#cpu = debuggee.cpu;
    this.#send = send;
    this.#execution = new Execution(debuggee);
    this.#registers = registersOf(this.#cpu, this.#execution);
    this.#commands = [
      ...this.#queries(),
      ...this.#threadCommands(),
      ...this.#stateCommands(),
      ...this.#controlCommands(),
    ].map(([pattern, action]) => [new RegExp(`^(?:${pattern.replaceAll('%', '([\\da-fA-F]{1,16})')})$`, 's'), action]);
    this.finished = new Promise((resolve, reject) => ([this.#resolve, this.#reject] = [resolve, reject]));
  }

  /** Takes the next bytes from the debugger. Nothing that they hold makes it throw. */
  receive(bytes: Uint8Array): void {
    try {
      for (const message of this.#reader.read(bytes)) {
        if (this.#state === 'finished') return;
        if (message.kind === 'interrupt') this.#execution.isInterrupted = true;
        else if (message.kind === 'packet') this.#answer(message.text);
        else if (this.#acknowledges && message.kind === 'damaged') this.#send(toBytes('-'));
        else if (this.#acknowledges && this.#lastSent) this.#send(this.#lastSent);
      }
    } catch (error) {
      this.#fail(error);
    }
  }

  /** Ends the session, as when the connection is lost. The guest stays where it is. */
  close(): void {
    this.#finish('closed');
  }

  #finish(ending: DebugEnding): void {
    this.#state = 'finished';
    this.#execution.release();
    this.#resolve(ending);
  }

  #fail(error: unknown): void {
    this.#reject(error);
    this.close();
  }

  #reply(text: string): void {
    this.#send((this.#lastSent = frame(text)));
  }

  #answer(packet: string): void {
    if (this.#acknowledges) this.#send(toBytes('+'));
    // While the guest runs, the protocol allows nothing but Ctrl-C.
    if (this.#state === 'running') return;
    const reply = this.#perform(packet);
    if (typeof reply === 'string') this.#reply(reply);
  }

  #perform(packet: string): string | void {
    for (const [pattern, action] of this.#commands) {
      const parts = pattern.exec(packet);
      try {
        if (parts) return action(...parts.slice(1));
      } catch (error) {
        if (error instanceof RangeError) return FAILED;
        throw error;
      }
    }
    return /^[mMXpPG]/.test(packet) ? FAILED : UNKNOWN;
  }

  #queries(): Command[] {
    const auxiliary = auxiliaryVectorOf(this.#cpu);
    const documents = new Map([
      ['features:read:target.xml', targetDescription(this.#registers, this.#cpu.vectorLength)],
    ]);
    if (auxiliary) documents.set('auxv:read:', Array.from(auxiliary, (byte) => String.fromCharCode(byte)).join(''));
    const transfer = (name: string, offset: string, length: string): string => {
      const rest = documents.get(name)?.slice(Number(number(offset)));
      if (rest === undefined) return FAILED;
      return (rest.length > number(length) ? 'm' : 'l') + rest.slice(0, Number(number(length)));
    };
    const features = `PacketSize=${MAX_PACKET_SIZE.toString(16)};QStartNoAckMode+;vContSupported+;qXfer:features:read+`;
    return [
      ['qSupported.*', () => features + (auxiliary ? ';qXfer:auxv:read+' : '')],
      ['qXfer:((?:features|auxv):read:[^:]*):%,%', transfer],
      ['QStartNoAckMode', () => ((this.#acknowledges = false), OK)],
      ['\\?', () => replyFor(this.#halt, this.#stoppedThread)],
      // The guest was there before the debugger, so quitting detaches.
      ['qAttached.*', () => '1'],
    ];
  }

  /** The one that last ran, unless that has ended. */
  get #stoppedThread(): number {
    const { threads } = this.#execution;
    const all = threads.list();
    return (all.find(({ id }) => id === threads.current) ?? all[0]).id;
  }

  #threadNamed(digits: string): ReturnType<Threads['list']>[number] {
    const thread = this.#execution.threads.list().find(({ id }) => id === Number(number(digits)));
    if (!thread) throw new RangeError('there is no such thread');
    return thread;
  }

  #threadCommands(): Command[] {
    let unlisted: string[] = [];
    const listSome = (): string => (unlisted.length > 0 ? `m${unlisted.splice(0, THREADS_PER_PACKET).join()}` : 'l');
    const describe = (digits: string): string => {
      const { name, isWaiting } = this.#threadNamed(digits);
      return textToHex([name || [], isWaiting ? 'in a system call' : 'runnable'].flat().join(', '));
    };
    const choose = (use: string, digits?: string): string => {
      this.#chosen[use as 'g' | 'c'] = digits === undefined ? undefined : this.#threadNamed(digits).id;
      return OK;
    };
    return [
      ['qC', () => `QC${this.#stoppedThread.toString(16)}`],
      [
        'qfThreadInfo',
        () => ((unlisted = this.#execution.threads.list().map(({ id }) => id.toString(16))), listSome()),
      ],
      ['qsThreadInfo', listSome],
      ['qThreadExtraInfo,%', describe],
      ['H([cg])(?:-1|0|%)', choose],
      ['T%', (digits) => (this.#threadNamed(digits), OK)],
    ];
  }

  #stateCommands(): Command[] {
    const [{ memory }, registers] = [this.#cpu, this.#registers];
    const register = (index: string): Register => {
      if (number(index) >= registers.length) throw new RangeError('there is no such register');
      return registers[Number(number(index))];
    };
    const setAll = (digits: string): string => {
      const bytes = fromHex(
        digits,
        registers.reduce((sum, { size }) => sum + size, 0),
      );
      registers.reduce((at, each) => (each.set(bytes.subarray(at, at + each.size)), at + each.size), 0);
      return OK;
    };
    const write = (address: string, length: string, bytes: Uint8Array): string => {
      if (BigInt(bytes.length) !== number(length)) return FAILED;
      memory.write(number(address), bytes);
      return OK;
    };
    const inThread = ([pattern, action]: Command): Command => [
      pattern,
      (...parts) => this.#execution.threads.inspect(this.#chosen.g ?? this.#stoppedThread, () => action(...parts)),
    ];
    const ofRegisters: Command[] = [
      ['g', () => registers.map((each) => toHex(each.get())).join('')],
      ['G(.*)', setAll],
      ['p%', (index) => toHex(register(index).get())],
      ['P%=(.*)', (index, digits) => (register(index).set(fromHex(digits, register(index).size)), OK)],
    ];
    return [
      ...ofRegisters.map(inThread),
      ['m%,%', (address, length) => this.#read(number(address), Math.min(Number(number(length)), MAX_PACKET_SIZE / 2))],
      ['M%,%:(.*)', (address, length, digits) => write(address, length, fromHex(digits, digits.length >> 1))],
      ['X%,%:(.*)', (address, length, text) => write(address, length, toBytes(text))],
    ];
  }

  /** A reply may be short, so a read that runs off the end of RAM gives its first page. Devices are never read. */
  #read(address: bigint, length: number): string {
    try {
      return toHex(this.#cpu.memory.read(address, length));
    } catch {
      return toHex(this.#cpu.memory.read(address, Math.min(length, Number(PAGE_SIZE - (address % PAGE_SIZE)))));
    }
  }

  #controlCommands(): Command[] {
    const execution = this.#execution;
    const point = (letter: string, type: string, address: string, length: string): string => {
      if (type < '2') execution.setBreakpoint(Number(type), number(address), letter === 'Z');
      else execution.setWatchpoint(Number(type) as WatchType, number(address), number(length), letter === 'Z');
      return OK;
    };
    const start = (resumption: Resumption): void => void this.#resume(resumption).catch((error) => this.#fail(error));
    const resume = (letter: string, address?: string): void => {
      const [{ c: chosen }, isStep] = [this.#chosen, /s/i.test(letter)];
      const thread = this.#threadNamed((chosen ?? this.#stoppedThread).toString(16)).id;
      if (address) execution.threads.inspect(thread, () => (execution.pc = number(address)));
      start(isStep || chosen ? { thread, isStep, isAlone: chosen !== undefined } : {});
    };
    // Each action is for the thread that it names, or else for all the others.
    const resumeEach = (list: string): void => {
      const actions = list.split(';').map((action) => {
        const [, letter, digits] = /^([cs])[\da-f]{0,2}(?::-1|:([\da-f]{1,16}))?$/i.exec(action) ?? [];
        if (!letter) throw new RangeError('there is no such action');
        return { isStep: /s/i.test(letter), thread: digits ? this.#threadNamed(digits).id : undefined };
      });
      const [step, isAlone] = [actions.find(({ isStep }) => isStep), actions.length === 1 && !!actions[0].thread];
      if (step) start({ isStep: true, thread: step.thread ?? this.#stoppedThread, isAlone });
      else start(isAlone ? { thread: actions[0].thread, isAlone } : {});
    };
    const leave = (ending: DebugEnding) => (): void => {
      this.#reply(OK);
      this.#finish(ending);
    };
    // A signal that comes with a command to resume is the one that the stop was shown as, and is not delivered.
    return [
      ['([Zz])([0-4]),%,%', point],
      ['([cs])%?', resume],
      ['([CS])[\\da-f]{2}(?:;%)?', resume],
      ['vCont\\?', () => 'vCont;c;C;s;S'],
      ['vCont;(.*)', resumeEach],
      ['D(?:;.*)?', leave('detached')],
      ['vKill;.*', leave('killed')],
      ['k', () => this.#finish('killed')],
    ];
  }

  async #resume(resumption: Resumption): Promise<void> {
    this.#state = 'running';
    const halt = (this.#halt = await this.#execution.resume(resumption));
    if (this.#state !== 'running') return;
    this.#state = 'stopped';
    this.#chosen.g = undefined;
    if (halt.kind === 'stopped' && halt.message) this.#reply(`O${textToHex(`${halt.message}\n`)}`);
    this.#reply(replyFor(halt, this.#stoppedThread));
    if (halt.kind === 'exited' || halt.kind === 'killed') this.#finish('exited');
  }
}
