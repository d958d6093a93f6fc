import type { RegisterFile } from '../../runtime/register-file.js';
import type { HostCall } from '../ir/function.js';
import type { Host } from '../optimize/pass.js';
import type { MachineFunction } from '../lower/machine.js';

export type BackendName = 'js' | 'wasm';

export interface EmitOptions {
  /** An identifier, by which stack traces and profilers know the function. */
  readonly name: string;
  /** The assembly of an instruction, if it is wanted in comments. */
  readonly describe?: (source: number, instruction: number) => string;
}

export interface Emitted {
  readonly run: (input: number) => number;
  /** The size of the code: characters of JavaScript, or bytes of WebAssembly. */
  readonly bytes: number;
}

/** The engine, as generated code calls it. */
export type HostFunctions = Readonly<Record<HostCall, (word: number, budget: number) => number>>;

/** What generated code is tied to. */
export interface Linkage {
  readonly registers: RegisterFile;
  /** For WebAssembly, these are WebAssembly functions, which cost less to import. */
  readonly host?: HostFunctions;
}

/** Turns lowered code into a function that works on one register file and its memory. */
export interface Backend {
  readonly name: BackendName;
  readonly host: Host;
  /** The most operations that one function should have. */
  readonly sizeLimit: number;
  /** Whether the platform lets this back end generate code. */
  isAllowed(): boolean;
  /** May throw `TooLarge`, if the code could be divided. */
  emit(
    code: MachineFunction,
    linkage: Linkage,
    options: EmitOptions & { verify: boolean; isDivisible: boolean },
  ): Emitted;
  /** The same code as text. */
  print(code: MachineFunction, registers: RegisterFile, options: EmitOptions): string;
}
