import type { RegisterFile } from '../../runtime/register-file.js';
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

/** Runs lines, each a word and the number of a shared function. The number 0 ends them. */
export interface Dispatcher {
  add(run: Emitted['run']): number;
  remove(number: number): void;
  put(line: number, number: number, word: number): void;
  /** Runs from a line on, until a function declines or the lines end. Returns how many have run. */
  run(line: number): number;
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
    registers: RegisterFile,
    options: EmitOptions & { verify: boolean; isDivisible: boolean },
  ): Emitted;
  /** For a back end whose functions are costly to call one by one. */
  readonly dispatcher?: () => Dispatcher;
  /** The same code as text. */
  print(code: MachineFunction, registers: RegisterFile, options: EmitOptions): string;
}
