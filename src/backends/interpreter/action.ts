type Loop = (...args: unknown[]) => void;

/** A call that is prepared once and made many times. V8 keeps arguments in registers, but not what a closure captures. */
export interface Action {
  readonly loop: Loop;
  readonly a: unknown;
  readonly b: unknown;
  readonly c: unknown;
  readonly d: unknown;
  readonly e: unknown;
  readonly f: unknown;
}

export function call<Args extends unknown[] & { length: 1 | 2 | 3 | 4 | 5 | 6 }>(
  loop: (...args: Args) => void,
  ...args: Args
): Action {
  return { loop: loop as Loop, a: args[0], b: args[1], c: args[2], d: args[3], e: args[4], f: args[5] };
}

export function perform(actions: readonly Action[]): void {
  for (let i = 0; i < actions.length; i++) {
    const { loop, a, b, c, d, e, f } = actions[i];
    loop(a, b, c, d, e, f);
  }
}
