/** Counts the instructions that a Tarmac replay could not check, by why not. */

const EXPLANATIONS = {
  call: 'a system call or a breakpoint, which the host answers',
  exception: 'an exception or a fault',
  unsupported: 'an instruction that a64jit does not run',
  implementation: 'a result that is up to the processor, and differs here',
  register: 'an input that the trace had not shown',
  memory: 'a load whose value the trace does not show',
  vectorLength: 'a vector length that the trace had not shown',
  fpcr: 'a result that needs another FPCR, which the trace had not shown',
} as const;

export type AdoptionReason = keyof typeof EXPLANATIONS;

export interface Adoption {
  readonly reason: AdoptionReason;
  readonly count: number;
  /** The line of the first instruction that was adopted for this reason, and its assembly. */
  readonly line: number;
  readonly instruction: string;
}

export class Tally {
  instructions = 0;
  adopted = 0;
  /** Register records that were not believed, because gem5 is known to get them wrong. */
  doubtful = 0;
  private readonly byReason = new Map<AdoptionReason, { count: number; line: number; instruction: string }>();

  /** The commonest reason comes first. */
  get adoptions(): Adoption[] {
    return [...this.byReason].map(([reason, first]) => ({ reason, ...first })).sort((a, b) => b.count - a.count);
  }

  get text(): string {
    const { instructions, adopted, doubtful } = this;
    return [
      `${instructions} instructions replayed: ${instructions - adopted} checked, ${adopted} adopted`,
      ...this.adoptions.map(
        ({ reason, count, line, instruction }) =>
          `  ${count} for ${EXPLANATIONS[reason]} (first at line ${line}: ${instruction})`,
      ),
      ...(doubtful > 0
        ? [`  records of predicates or system registers that gem5 gets wrong, passed over: ${doubtful}`]
        : []),
    ].join('\n');
  }

  adopt(reason: AdoptionReason, line: number, instruction: () => string): void {
    const entry = this.byReason.get(reason) ?? { count: 0, line, instruction: instruction() };
    this.byReason.set(reason, entry);
    entry.count++;
    this.adopted++;
  }
}
