/** The threads of a guest, which take turns on its one processor. */
export interface Threads {
  /** The one whose registers the processor holds. */
  readonly current: number;
  /** Those that are alive. A thread that is `waiting` is inside a system call. */
  list(): { readonly id: number; readonly name: string; readonly isWaiting: boolean }[];
  /** Puts a thread's registers on the processor for as long as an action takes. */
  inspect<T>(id: number, action: () => T): T;
  /**
   * Lets one thread go first whenever it can run, or with `isAlone` lets no other run at all. When it comes to the
   * processor, the run stops as `timeout` before it has done anything. `undefined` brings back fair turns.
   */
  favour(id: number | undefined, isAlone: boolean): void;
}

/** For a guest that has no threads of its own. */
export const ONE_THREAD: Threads = {
  current: 1,
  list: () => [{ id: 1, name: '', isWaiting: false }],
  inspect: (_, action) => action(),
  favour() {},
};
