/** Cuts a block's guards into tests, since a branch for each part of a conjunction is cheaper than computing the whole. */
import { conjunctsOf, constantOperand, isConjunction } from '../ir/arithmetic.js';
import { Mark, type Value } from '../ir/value.js';
import type { BlockContext } from './context.js';
import { is, isConstant } from './graph.js';
import type { Term } from './machine.js';

export class Checks {
  private readonly made = new Set<Term>();
  private bailout = 0;
  private origin = 0;

  constructor(private readonly context: BlockContext) {}

  add(condition: Value, bailout: number, origin: number): void {
    this.bailout = bailout;
    this.origin = origin;
    if (condition.marks & Mark.special && !this.context.environment.isShared) this.addOnNumbers(condition, 0);
    else this.test(this.context.words.limb(condition, 0));
  }

  /** For when any state may have changed. */
  forget(): void {
    this.made.clear();
  }

  /** A floating-point guard refuses a conjunction whose first part is seldom true, so the others wait for that one. */
  private addOnNumbers(condition: Value, lane: number): void {
    const { graph, words, vectors } = this.context;
    const [inner] = condition.args;
    if (isConjunction(condition) && !(vectors && condition.marks & Mark.vector)) {
      for (const part of condition.args) this.addOnNumbers(part, lane);
    } else if (!vectors && condition.op === 'reduce' && condition.detail === 'and' && condition.lanes === 1) {
      for (let each = 0; each < inner.lanes; each++) this.addOnNumbers(inner, each);
    } else if (constantOperand(condition, 'xor') === 1n && isConjunction(inner)) {
      const [suspicion, ...others] = conjunctsOf(inner).map((part) => words.limb(part, lane));
      const passes = graph.not(others.reduce((a, b) => graph.op('and', a, b)));
      const whole = graph.op('or', graph.not(suspicion), passes);
      if (isConstant(suspicion) || isConstant(passes)) this.test(whole);
      else if (!this.made.has(whole)) this.push(whole, passes, suspicion);
    } else this.test(words.limb(condition, lane));
  }

  private test(condition: Term): void {
    if (this.made.has(condition) || is(condition, 1n)) return;
    const { op, args } = condition;
    if (op !== 'and' || !args[0].isCondition || !args[1].isCondition) return this.push(condition, condition, undefined);
    this.made.add(condition);
    this.test(args[0]);
    this.test(args[1]);
  }

  private push(whole: Term, condition: Term, suspicion: Term | undefined): void {
    this.made.add(whole);
    this.context.effects.push({ kind: 'guard', condition, suspicion, bailout: this.bailout, origin: this.origin });
  }
}
