import type { Cpu } from '../index.js';

/** The state of a thread that is not running. */
export interface Context {
  readonly x: BigUint64Array;
  sp: bigint;
  pc: bigint;
  tpidr: bigint;
  readonly nzcv: number;
  readonly fpsr: number;
  readonly fpcr: number;
  readonly vectorLength: number;
  /** Z0 to Z31, P0 to P15 and FFR, end to end as in a signal frame. */
  readonly vectors: Uint8Array;
}

export const vectorsSize = (vectorLength: number): number => 32 * (vectorLength / 8) + 17 * (vectorLength / 64);

/** Saves and restores a processor's state. All threads take turns on one `Cpu`, so that they share its translations. */
export class Registers {
  private views: Uint8Array[] = [];

  constructor(private readonly cpu: Cpu) {}

  save(): Context {
    const { x, sp, pc, tpidr, nzcv, fpsr, fpcr, vectorLength } = this.cpu;
    const vectors = new Uint8Array(vectorsSize(vectorLength));
    let at = 0;
    for (const view of this.vectorViews()) {
      vectors.set(view, at);
      at += view.length;
    }
    return { x: x.slice(), sp, pc, tpidr, nzcv, fpsr, fpcr, vectorLength, vectors };
  }

  restore({ x, vectors, vectorLength, ...scalars }: Context): void {
    const { cpu } = this;
    if (cpu.vectorLength !== vectorLength) cpu.vectorLength = vectorLength;
    cpu.x.set(x);
    Object.assign(cpu, scalars);
    let at = 0;
    for (const view of this.vectorViews()) view.set(vectors.subarray(at, (at += view.length)));
  }

  /** As under Linux, only the low 128 bits of the vectors survive. */
  setVectorLength(bits: number): void {
    this.cpu.vectorLength = bits;
    for (const [index, view] of this.vectorViews().entries()) view.fill(0, index < 32 ? 16 : 0);
  }

  private vectorViews(): Uint8Array[] {
    const { cpu } = this;
    if (this.views[0]?.length !== cpu.vectorLength / 8) {
      const z = Array.from({ length: 32 }, (_, n) => cpu.z(n).u8);
      const p = Array.from({ length: 16 }, (_, n) => cpu.p(n));
      this.views = [...z, ...p, cpu.ffr];
    }
    return this.views;
  }
}
