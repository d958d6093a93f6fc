/** The rules for what may follow MOVPRFX. A pair that breaks them still runs, as two plain instructions. */
import { decode } from './decode.js';
import type { Form } from './form.js';
import { Indexed, Predicate, Vector, VectorList } from './operands.js';

export interface PrefixProblem {
  /** The position of the instruction that breaks a rule, or of a MOVPRFX that has nothing after it. */
  readonly index: number;
  readonly message: string;
}

function vectorsOf({ operands }: Form): Vector[] {
  return operands
    .flatMap((operand): unknown => (operand instanceof VectorList ? operand.registers : operand))
    .map((operand): unknown => (operand instanceof Indexed ? operand.register : operand))
    .filter((operand) => operand instanceof Vector);
}

const predicateOf = ({ operands }: Form): Predicate | undefined => operands.find((o) => o instanceof Predicate);

function isPrefixable(form: Form): boolean {
  const [destination] = form.operands;
  if (!(destination instanceof Vector) || !destination.isScalable) return false;
  return form.prefixable ?? (['Zda', 'Zdn'].includes(destination.field.name) || predicateOf(form)?.qualifier === 'm');
}

function problemOf(prefix: Form, prefixWord: number, word: number | undefined): string | undefined {
  if (word === undefined) return 'no instruction follows it';
  const next = decode(word);
  // Nothing is known of an instruction that is not implemented.
  if (!next) return undefined;
  const { form, mnemonic } = next;
  if (!isPrefixable(form)) return `${mnemonic} in this form cannot be prefixed`;

  const [prefixed] = vectorsOf(prefix);
  const [destination, ...sources] = vectorsOf(form);
  const n = prefixed.numberIn(prefixWord);
  if (destination.numberIn(word) !== n) return `${mnemonic} must write z${n}`;
  if (sources.some((source) => source.field !== destination.field && source.numberIn(word) === n)) {
    return `${mnemonic} must not read z${n} as another source`;
  }
  const wanted = predicateOf(prefix);
  if (!wanted) return undefined;
  const given = predicateOf(form);
  if (given?.qualifier !== 'm') return `it is predicated, but ${mnemonic} does not merge under a predicate`;
  const g = wanted.numberIn(prefixWord);
  if (given.numberIn(word) !== g) return `${mnemonic} must be governed by p${g}`;
  return destination.esize === prefixed.esize ? undefined : `${mnemonic} must have the same lane size`;
}

export function prefixProblems(words: Uint32Array): PrefixProblem[] {
  const problems: PrefixProblem[] = [];
  words.forEach((word, at) => {
    const prefix = decode(word);
    const problem = prefix?.mnemonic === 'movprfx' && problemOf(prefix.form, word, words[at + 1]);
    if (problem) problems.push({ index: Math.min(at + 1, words.length - 1), message: `misuse of movprfx: ${problem}` });
  });
  return problems;
}
