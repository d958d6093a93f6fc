/** The expressions of `#if`, whose precedence and unsigned numbers are C's and not the assembler's. */
import { InputError } from '../../input-error.js';
import { literalValue } from '../../isa/syntax/expression.js';
import { quote, tokenize } from '../../isa/syntax/tokens.js';
import { checkDepth } from '../limits.js';

interface Integer {
  readonly value: bigint;
  readonly isUnsigned: boolean;
}

type Operator = [precedence: number, apply: (a: bigint, b: bigint) => bigint | boolean];

const SHIFT = 8;
const shift = (a: bigint, count: bigint): bigint => a << (count > 64n ? 64n : count);

const OPERATORS: Readonly<Record<string, Operator>> = {
  '||': [1, (a, b) => a !== 0n || b !== 0n],
  '&&': [2, (a, b) => a !== 0n && b !== 0n],
  '|': [3, (a, b) => a | b],
  '^': [4, (a, b) => a ^ b],
  '&': [5, (a, b) => a & b],
  '==': [6, (a, b) => a === b],
  '!=': [6, (a, b) => a !== b],
  '<': [7, (a, b) => a < b],
  '<=': [7, (a, b) => a <= b],
  '>': [7, (a, b) => a > b],
  '>=': [7, (a, b) => a >= b],
  '<<': [SHIFT, shift],
  '>>': [SHIFT, (a, b) => shift(a, -b)],
  '+': [9, (a, b) => a + b],
  '-': [9, (a, b) => a - b],
  '*': [10, (a, b) => a * b],
  '/': [10, (a, b) => b && a / b],
  '%': [10, (a, b) => b && a % b],
};

function integer(value: bigint | boolean, isUnsigned: boolean): Integer {
  if (typeof value === 'boolean') return { value: BigInt(value), isUnsigned: false };
  return { value: isUnsigned ? BigInt.asUintN(64, value) : BigInt.asIntN(64, value), isUnsigned };
}

/** Each method is told whether its value counts, since the arm that is not chosen may divide by zero. */
class Reader {
  private at = 0;

  constructor(private readonly tokens: readonly string[]) {}

  whole(): Integer {
    const result = this.choice(true, 0);
    return this.at < this.tokens.length ? this.fail('an operator') : result;
  }

  private choice(counts: boolean, depth: number): Integer {
    const condition = this.binary(1, counts, depth);
    if (!this.skip('?')) return condition;
    const yes = this.choice(counts && condition.value !== 0n, depth + 1);
    if (!this.skip(':')) this.fail("':'");
    const no = this.choice(counts && condition.value === 0n, depth + 1);
    return integer((condition.value ? yes : no).value, yes.isUnsigned || no.isUnsigned);
  }

  private binary(lowest: number, counts: boolean, depth: number): Integer {
    for (let left = this.unary(counts, depth); ;) {
      const name = this.tokens[this.at];
      if (!Object.hasOwn(OPERATORS, name) || OPERATORS[name][0] < lowest) return left;
      const [precedence, apply] = OPERATORS[name];
      this.at++;
      const isSettled = name === (left.value ? '||' : '&&');
      const right = this.binary(precedence + 1, counts && !isSettled, depth + 1);
      if (counts && right.value === 0n && (name === '/' || name === '%')) throw new InputError('division by zero');
      const isUnsigned = left.isUnsigned || (right.isUnsigned && precedence !== SHIFT);
      const operand = precedence === SHIFT ? right : integer(right.value, isUnsigned);
      left = integer(apply(integer(left.value, isUnsigned).value, operand.value), isUnsigned);
    }
  }

  private unary(counts: boolean, depth: number): Integer {
    checkDepth(depth, 'expressions');
    const token = this.tokens[this.at] ?? '';
    if (this.skip('(')) {
      const inner = this.choice(counts, depth + 1);
      return this.skip(')') ? inner : this.fail("')'");
    }
    if (['+', '-', '~', '!'].some((sign) => this.skip(sign))) {
      const { value, isUnsigned } = this.unary(counts, depth + 1);
      return integer(token === '!' ? !value : token === '-' ? -value : token === '~' ? ~value : value, isUnsigned);
    }
    // A name that is no macro counts as zero.
    const value = /^[a-z_]\w*$/i.test(token) ? 0n : (literalValue(token) ?? this.fail('a number'));
    this.at++;
    return integer(value, /^\d.*u/i.test(token) || value >= 2n ** 63n);
  }

  private skip(token: string): boolean {
    return this.tokens[this.at] === token && ++this.at > 0;
  }

  private fail(expected: string): never {
    const token = this.tokens[this.at];
    throw new InputError(`expected ${expected} in the condition, but found ${token ? quote(token) : 'its end'}`);
  }
}

/** Whether a condition holds, once its macros are replaced. */
export const holds = (condition: string): boolean => new Reader(tokenize(condition)).whole().value !== 0n;
