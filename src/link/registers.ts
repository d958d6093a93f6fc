import { times } from '../../runtime/bits.js';
import type { Cpu } from '../cpu/cpu.js';

/** Returns a function that puts the registers back as they are now, apart from the thread pointer, FPCR and FPSR. */
export function saveRegisters(cpu: Cpu): () => void {
  const views = (): Uint8Array[] => [...times(32, (n) => cpu.z(n).u8), ...times(16, (n) => cpu.p(n)), cpu.ffr];
  const { sp, pc, nzcv, vectorLength } = cpu;
  const [x, vectors] = [cpu.x.slice(), views().map((view) => view.slice())];
  return () => {
    if (cpu.vectorLength !== vectorLength) cpu.vectorLength = vectorLength;
    Object.assign(cpu, { sp, pc, nzcv }).x.set(x);
    views().forEach((view, index) => view.set(vectors[index]));
  };
}
