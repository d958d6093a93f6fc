/** Turns the WebAssembly instructions of a template into tokens. */
import { P } from '../../../runtime/layout.js';
import { FIRST_TEMPORARY, MAX_RUN, STATE_OPERAND, TEMPORARIES, Token } from './template.js';
import { BinaryWriter, type Writer } from './writer.js';

/** What a variable of a template stands for. */
export type Hole =
  | { readonly kind: 'state' | 'pc' | 'locate' | 'located' }
  /** A `place` is an operand that is an address in the register file. */
  | { readonly kind: 'operand' | 'place'; readonly number: number }
  | { readonly kind: 'condition'; readonly number: number };

interface Instruction {
  readonly name: string;
  readonly bytes: readonly number[];
  readonly hole?: Hole;
  readonly offset?: number;
}

const [WRAP, EXTEND] = ['i32.wrap_i64', 'i64.extend_i32_u'];
const UNCHANGED_BY_ZERO = /^i\d+\.(add|sub|or|xor)$/;
const SHIFT = /^i\d+\.(shl|shr_.|rotl)$/;
const UNCHANGED_BY_ONES = /^i\d+\.and$/;
const SCALAR_LOAD = /^i\d+\.load/;

function bytesOf(write: (out: BinaryWriter) => void): number[] {
  const out = new BinaryWriter();
  write(out);
  return out.bytes;
}

/** The index in `TEMPORARIES` of a temporary such as `t0` or `v3`, or -1 if there is none for it. */
export function indexOfTemporary(label: string): number {
  let before = Number(label.slice(1));
  return TEMPORARIES.findIndex(({ type }) => (type === 'v128') === label.startsWith('v') && before-- === 0);
}

/** Absent unless a scalar access, from the address in a hole, may be to a scalar register. */
function placeOf(hole: Hole | undefined, access: Instruction | undefined): number[] | undefined {
  const offset = access?.offset ?? P;
  if (offset >= P || offset % 4 !== 0 || access!.name.startsWith('v128')) return undefined;
  if (hole?.kind === 'state') return [STATE_OPERAND, offset / 4];
  return hole?.kind === 'place' ? [hole.number, offset / 4] : undefined;
}

function tokensOf(instructions: readonly Instruction[]): number[] {
  const tokens: number[] = [];
  let run = -1;
  let mayBeConstant = false;
  const token = (...bytes: number[]): void => {
    tokens.push(...bytes);
    run = -1;
  };
  for (let i = 0; i < instructions.length; i++) {
    const { name, bytes, hole } = instructions[i];
    const isOperand = hole?.kind === 'operand' || hole?.kind === 'place';
    const isNarrow = isOperand && instructions[i + 1]?.name === WRAP;
    const next = instructions[(i += Number(isNarrow)) + 1] as Instruction | undefined;
    const place = next && SCALAR_LOAD.test(next.name) && placeOf(hole, next);
    if (place) token(Token.load, ...place, instructions[++i].bytes[0]);
    else if (isOperand) token(isNarrow ? Token.operand32 : Token.operand64, hole.number);
    else if (hole?.kind === 'condition') token(Token.condition, hole.number);
    else if (hole) token(Token[hole.kind]);
    else if (name === 'br_if') token(Token.guard);
    else if (mayBeConstant && UNCHANGED_BY_ZERO.test(name)) token(Token.unlessZero, bytes[0]);
    else if (mayBeConstant && SHIFT.test(name)) token(Token.unlessNoShift, bytes[0]);
    else if (mayBeConstant && UNCHANGED_BY_ONES.test(name)) token(Token.unlessOnes, bytes[0]);
    else {
      if (run < 0 || tokens[run] + bytes.length > MAX_RUN) run = tokens.push(0) - 1;
      tokens[run] += bytes.length;
      tokens.push(...bytes);
    }
    mayBeConstant = run < 0;
  }
  return tokens;
}

/** Collects one statement at a time. */
export class TemplateWriter implements Writer {
  private instructions: Instruction[] = [];

  constructor(private readonly holes: ReadonlyMap<string, Hole>) {}

  op(name: string, immediates?: readonly number[]): void {
    const last = this.instructions.at(-1);
    if (name === 'return') return;
    if (name === WRAP && last?.name === EXTEND) return void this.instructions.pop();
    if (name === WRAP && (last?.name === 'i64.load' || last?.name.startsWith('i64.load32'))) {
      this.instructions.pop();
      return this.access('i32.load', last.offset!);
    }
    this.instructions.push({ name, bytes: bytesOf((out) => out.op(name, immediates)) });
  }

  variable(name: string, _: number, label: string): void {
    const hole = this.holes.get(label);
    const bytes = hole ? [] : bytesOf((out) => out.variable(name, FIRST_TEMPORARY + indexOfTemporary(label)));
    this.instructions.push({ name, bytes, hole });
    if (hole?.kind === 'condition' || hole?.kind === 'located') this.op(EXTEND);
  }

  constant(type: string, value: bigint): void {
    this.instructions.push({ name: 'const', bytes: bytesOf((out) => out.constant(type, value)) });
  }

  access(name: string, offset: number, lane?: number): void {
    this.instructions.push({ name, bytes: bytesOf((out) => out.access(name, offset, lane)), offset });
  }

  open(): never {
    throw new Error('a template has no control flow of its own');
  }

  close(): void {}

  comment(): void {}

  /** The tokens of what has been written since the last call, which may be a store to a scalar register. */
  takeStatement(storesRegister: boolean): number[] {
    const { instructions } = this;
    this.instructions = [];
    if (!storesRegister) return tokensOf(instructions);
    const [[{ hole }], store] = [instructions, instructions.at(-1)!];
    const rest = [...tokensOf(instructions.slice(hole!.kind === 'state' ? 1 : 2, -1)), Token.stored, store.bytes[0]];
    return [Token.store, ...placeOf(hole!, store)!, rest.length <= 0xff ? rest.length : 0, ...rest];
  }
}
