/** What compiled code expects of a C library even if its author calls none, and a little more. */
import { STACK_GUARD } from '../../formats/elf/layout.js';
import type { Supplied } from '../../formats/elf/selection.js';
import { FIND_OBJECT, type UnwindTable } from '../../formats/elf/unwinding.js';
import { type HostFunction, type HostFunctions, storeResult } from '../host-functions.js';
import { assembled, word } from './assembly.js';
import { outlineAtomic } from './atomics.js';
import { floatHelper } from './floats.js';
import { type Heap, heapFunction } from './heap.js';
import { integerHelper } from './integers.js';
import { stringFunction } from './strings.js';

/** What the built-in functions of one link share. */
export interface Runtime {
  readonly hostFunctions: HostFunctions;
  readonly heap: Heap;
  /** Each is a function and its argument. */
  readonly exitHandlers: [bigint, bigint][];
  auxiliaryValue(type: bigint): bigint;
  unwindTableAt?(address: bigint): UnwindTable | undefined;
}

/** These do not return, so they are left missing, and reaching one is explained in these words. */
export const FATAL_FUNCTIONS = new Map([
  ['abort', 'the guest called abort'],
  ['__assert_fail', 'an assertion failed'],
  ['__assert2', 'an assertion failed'],
  ['__stack_chk_fail', 'the stack protector found that the stack was overwritten'],
  ['__chk_fail', '_FORTIFY_SOURCE found that a buffer would overflow'],
  ['__cxa_pure_virtual', 'a pure virtual function was called'],
]);

/** Raises to a whole power by squaring, for `__builtin_powi`. `r` is the letter of the registers. */
const power = (r: string): string => `
    cmp w0, #0; cneg w1, w0, lt; fmov ${r}1, #1.0; fmov ${r}2, ${r}1
 1: tbz w1, #0, 2f; fmul ${r}2, ${r}2, ${r}0
 2: lsr w1, w1, #1; cbz w1, 3f; fmul ${r}0, ${r}0, ${r}0; b 1b
 3: fmov ${r}0, ${r}2; b.ge 4f; fdiv ${r}0, ${r}1, ${r}2
 4: ret`;

function guestCode(name: string): Supplied | undefined {
  switch (name) {
    case '__stack_chk_guard':
      return word(STACK_GUARD);
    case '__tls_get_addr':
      // The linker numbers a module by its distance from the thread pointer, which a dynamic linker's own would not know.
      return {
        ...assembled('ldp x1, x2, [x0]; mrs x0, tpidr_el0; add x0, x0, x1; add x0, x0, x2; ret'),
        overrides: true,
      };
    case '__errno_location':
    case '__errno':
      // This is where the linker puts `errno` if there is no C library.
      return assembled('mrs x0, tpidr_el0; sub x0, x0, #4096; ret');
    case '__cxa_guard_acquire':
      return assembled('ldrb w0, [x0]; cmp w0, #0; cset w0, eq; ret');
    case '__cxa_guard_release':
      return assembled('mov w1, #1; strb w1, [x0]; ret');
    case '__cxa_guard_abort':
    case '__clear_cache':
      return assembled('ret');
    case '__powisf2':
    case '__powidf2':
      return assembled(power(name === '__powisf2' ? 's' : 'd'));
    case '_exit':
    case '_Exit':
    case 'exit':
      return assembled('mov x8, #94; svc #0; udf #0');
    default:
      return stringFunction(name) ?? outlineAtomic(name);
  }
}

function hostFunction(name: string, runtime: Runtime): HostFunction | undefined {
  switch (name) {
    case 'getauxval':
    case '__getauxval':
      return ({ x }) => void (x[0] = runtime.auxiliaryValue(x[0]));
    case 'atexit':
    case '__cxa_atexit':
    case '__cxa_thread_atexit':
      return ({ x }) => {
        runtime.exitHandlers.push([x[0], x[1]]);
        x[0] = 0n;
      };
    default:
      return heapFunction(name, runtime.heap) ?? integerHelper(name) ?? floatHelper(name);
  }
}

/** Tells the unwinder of C++ exceptions what describes some code. The C library's own knows nothing of this link. */
function findObject(runtime: Runtime): Supplied {
  const stub = runtime.hostFunctions.stubFor(({ x, memory }) => {
    const table = runtime.unwindTableAt?.(x[0]);
    if (table) storeResult(memory, x[1], BigUint64Array.of(0n, table.start, table.end, 0n, table.header), FIND_OBJECT);
    x[0] = table ? 0n : -1n;
  });
  return { ...stub, overrides: true };
}

export function builtIn(name: string, runtime: Runtime): Supplied | undefined {
  if (name === FIND_OBJECT) return findObject(runtime);
  const action = hostFunction(name, runtime);
  return action ? runtime.hostFunctions.stubFor(action) : guestCode(name);
}
