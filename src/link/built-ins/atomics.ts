/** The outline atomics, such as `__aarch64_ldadd4_acq_rel`. Exclusives serve whether or not the processor has LSE. */
import type { Supplied } from '../../formats/elf/selection.js';
import { assembled } from './assembly.js';

const NAME = /^__aarch64_(cas|swp|ldadd|ldclr|ldeor|ldset)(1|2|4|8|16)_(relax|acq|rel|acq_rel|sync)$/;
const OPERATIONS: Record<string, string> = { ldadd: 'add', ldclr: 'bic', ldeor: 'eor', ldset: 'orr' };

const COMPARE_AND_SWAP_PAIR = `
    mov x16, x0; mov x17, x1
 1: ldaxp x0, x1, [x4]; cmp x0, x16; ccmp x1, x17, #0, eq; b.ne 2f; stlxp w15, x2, x3, [x4]; cbnz w15, 1b
 2: ret`;

export function outlineAtomic(name: string): Supplied | undefined {
  const [, operation, size] = NAME.exec(name) ?? [];
  if (!operation) return undefined;
  if (size === '16') return operation === 'cas' ? assembled(COMPARE_AND_SWAP_PAIR) : undefined;
  const [r, suffix] = [size === '8' ? 'x' : 'w', { 1: 'b', 2: 'h' }[size] ?? ''];
  const [load, store] = [`ldaxr${suffix} ${r}0`, `stlxr${suffix} w15`];
  if (operation === 'cas') {
    return assembled(`${suffix ? `uxt${suffix}` : 'mov'} ${r}16, ${r}0
      1: ${load}, [x2]; cmp ${r}0, ${r}16; b.ne 2f; ${store}, ${r}1, [x2]; cbnz w15, 1b
      2: ret`);
  }
  const combine = operation === 'swp' ? `mov ${r}17, ${r}16` : `${OPERATIONS[operation]} ${r}17, ${r}0, ${r}16`;
  return assembled(`mov ${r}16, ${r}0; 1: ${load}, [x1]; ${combine}; ${store}, ${r}17, [x1]; cbnz w15, 1b; ret`);
}
