/** What `run` knows of a program, whatever files it came from. */
import type { AddressRange } from '../../runtime/address-space.js';
import type { Cpu } from '../cpu/cpu.js';
import type { Loaded } from '../formats/loadable.js';
import type { Link } from '../link/link.js';
import { Linux, type LinuxOptions } from '../linux/index.js';
import { mapMissing } from './guest-memory.js';
import type { GuestCode } from './profiles/profiling.js';

/** The stack that every program is lent. It lies where Linux puts that of a process. */
export const STACK: AddressRange = { start: 0x7fff_ff7f_f000n, end: 0x7fff_ffff_f000n };

export interface Program
  extends Pick<Loaded, 'entry' | 'symbols' | 'codeEnd' | 'lineAt'>, Pick<GuestCode, 'modules' | 'process'> {
  readonly linux: Linux;
  readonly link?: Link;
  /** Lays out the stack of a process, and points `sp` at it. */
  readonly startStack?: () => void;
}

export interface Loader {
  /** Whether the program starts as Linux would start it, rather than as a function. */
  readonly isProcess: boolean;
  /** `base` is where code goes that has no addresses of its own. */
  load(cpu: Cpu, system: LinuxOptions, base: bigint): Program;
}

/** Gives loaded code a stack and system calls. */
export function withLinux(cpu: Cpu, system: LinuxOptions, loaded: Loaded): Program {
  const { entry, symbols, codeEnd, lineAt, end } = loaded;
  mapMissing(cpu.memory, STACK.start, STACK.end - STACK.start);
  return { entry, symbols, codeEnd, lineAt, linux: new Linux(cpu, { ...system, programBreak: end }) };
}
