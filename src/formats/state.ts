/** State files: every register as one hexadecimal number. */
import { hex } from '../../runtime/bits.js';
import type { Cpu } from '../cpu/cpu.js';
import { checkVectorLength } from '../cpu/options.js';
import { InputError, parseJson } from '../input-error.js';
import { tidy } from '../assembler/statements.js';
import { quote } from '../isa/syntax/tokens.js';
import { findRegister, REGISTER_NAMES } from './registers.js';

/** Format 2 always lists FPCR and the thread pointers. What a file leaves out is zero, so one reader takes both. */
const STATE_FORMAT = 2;
const READABLE_FORMATS: readonly unknown[] = [1, STATE_FORMAT];
export const MAX_STATE_BYTES = 2 ** 20;

export interface State {
  readonly vectorLength: number | undefined;
  readonly registers: ReadonlyMap<string, { readonly value: bigint; readonly line: number }>;
}

export function stateToJson(cpu: Cpu): Record<string, string | number> {
  const digitsOf = (name: string): string => {
    const register = findRegister(cpu, name)!;
    return hex(register.get(), register.bits / 4);
  };
  return {
    format: STATE_FORMAT,
    vectorLength: cpu.vectorLength,
    ...Object.fromEntries(REGISTER_NAMES.map((name) => [name, digitsOf(name)])),
  };
}

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Takes a state, or all that `--json` prints. Lines above the opening brace are taken for a prompt or a title. */
export function parseState(text: string): State {
  const lines = text.split(/\r\n?|\n/).map((line) => tidy(line).replace(/[\u201c\u201d]/g, '"'));
  const first = lines.findIndex((line) => /^\s*[{["]/.test(line));
  const json = parseJson(lines.map((line, index) => (index < first || line.startsWith('```') ? '' : line)).join('\n'));
  const state = isObject(json) && 'state' in json ? json.state : json;
  if (!isObject(state)) throw new InputError('a state is a JSON object, such as {"x0": "0x10"}');
  const lineOf = (key: string): number => lines.findLastIndex((line) => line.includes(`"${key}"`)) + 1;

  const { format = STATE_FORMAT, vectorLength, ...rest } = state;
  if (!READABLE_FORMATS.includes(format))
    throw new InputError(
      `this state has format ${JSON.stringify(format)}, and this version reads formats ${READABLE_FORMATS.join(' and ')}`,
      lineOf('format'),
    );
  const registers = new Map<string, { value: bigint; line: number }>();
  for (const [key, given] of Object.entries(rest)) {
    const [name, line] = [key.toLowerCase(), lineOf(key)];
    if (!REGISTER_NAMES.includes(name)) {
      throw new InputError(
        `${quote(key)} is not a register; a state has x0 to x30, sp, pc, nzcv, fpsr, fpcr, tpidr, tpidrro, z0 to z31, p0 to p15 and ffr`,
        line,
      );
    }
    const isNumber =
      typeof given === 'string'
        ? /^\s*0x[\da-f]{1,1024}\s*$|^\s*\d\s*$/i.test(given)
        : Number.isSafeInteger(given) && (given as number) >= 0;
    if (!isNumber)
      throw new InputError(
        `${name} must be a hexadecimal number such as "0x1f", not ${quote(JSON.stringify(given))}`,
        line,
      );
    registers.set(name, { value: BigInt(given as string | number), line });
  }
  try {
    return {
      vectorLength: vectorLength === undefined ? undefined : checkVectorLength(vectorLength as number),
      registers,
    };
  } catch (error) {
    throw new InputError((error as Error).message, lineOf('vectorLength'));
  }
}

/** With `truncate`, vectors that are too long for the processor lose their upper bits. */
export function applyState(cpu: Cpu, { registers }: State, truncate = false): void {
  for (const [name, { value, line }] of registers) {
    const register = findRegister(cpu, name)!;
    const isScalable = /^([zp]\d|ffr)/.test(name);
    if (value >> BigInt(register.bits) !== 0n && !(truncate && isScalable)) {
      throw new InputError(
        `${name} does not fit in ${register.bits} bits${isScalable ? `, at a vector length of ${cpu.vectorLength}` : ''}`,
        line,
      );
    }
    register.set(value);
  }
}
