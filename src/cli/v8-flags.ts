/** How the command tunes V8 for itself. The library never does, since the process is not its own. */

/** V8 complains of a flag that it does not know, so each has the versions that have it: 11.3 is Node 20's. */
const FLAGS: readonly (readonly [flag: string, first: number, last: number])[] = [
  // Fused multiply-add. Later versions always have it.
  ['--experimental-wasm-relaxed-simd', 11.3, 11.3],
  // This version has nothing between its baseline compiler and TurboFan, which would otherwise spend the second core
  // on code that has done its work by then, and the process waits for it before it ends.
  ['--interrupt-budget=600000', 11.3, 11.3],
];

export function flagsFor(v8Version: string): string[] {
  const version = parseFloat(v8Version);
  return FLAGS.filter(([, first, last]) => version >= first && version <= last).map(([flag]) => flag);
}
