import type { Threads } from '../debug/threads.js';
import type { Scheduler } from './scheduler.js';
import type { Thread } from './thread.js';

/** A process's threads, as a debugger sees them. `endTurn` makes the next run start by choosing a thread. */
export function debuggedThreads(scheduler: Scheduler, endTurn: () => void): Threads {
  const find = (id: number): Thread => {
    const thread = [scheduler.current, ...scheduler.threads].find((each) => each.id === id);
    if (!thread) throw new RangeError(`there is no thread ${id}`);
    return thread;
  };
  return {
    get current() {
      return scheduler.current.id;
    },
    list: () =>
      scheduler.threads.map(({ id, name, wait }) => ({ id, name: new TextDecoder().decode(name), isWaiting: !!wait })),
    inspect(id, action) {
      const { current } = scheduler;
      scheduler.switchTo(find(id));
      try {
        return action();
      } finally {
        scheduler.switchTo(current);
      }
    },
    favour(id, isAlone) {
      scheduler.favourite = id === undefined ? undefined : { thread: find(id), isAlone };
      if (id !== undefined && id !== scheduler.current.id) endTurn();
    },
  };
}
