import type { Effect } from './context.js';
import type { Term } from './machine.js';

/** Whether a term costs nothing to repeat. */
export const isLeaf = (term: Term): boolean => (term.op === 'const' && !term.isVector) || term.op === 'variable';

/** Counts the uses of a block's terms. One that nothing uses is dead, and never seen again. */
export class Uses {
  /** The loads that are used. */
  readonly loads: Term[] = [];
  /** How many operations are used. */
  size = 0;
  private readonly work: Term[] = [];

  add(root: Term): void {
    const { work } = this;
    for (let term: Term | undefined = root; term !== undefined; term = work.pop()) {
      if (term.uses++ > 0 || isLeaf(term)) continue;
      this.size++;
      if (term.load !== undefined) this.loads.push(term);
      for (let i = 0; i < term.args.length; i++) work.push(term.args[i]);
    }
  }

  addEffects(effects: readonly Effect[]): void {
    for (let i = 0; i < effects.length; i++) {
      const effect = effects[i];
      if (effect.kind === 'store') {
        if (effect.base) this.add(effect.base);
        this.add(effect.value);
      } else if (effect.kind === 'guard') {
        this.add(effect.condition);
        if (effect.suspicion) this.add(effect.suspicion);
      } else if (effect.kind === 'repeat') this.addEffects(effect.stores);
    }
  }
}
