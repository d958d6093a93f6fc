import type { Threads } from '../debug/threads.js';
import type { Kernel } from './kernel.js';
import type { Thread, Wait } from './thread.js';

/** The system calls that a debugger has moved each thread out of, by the address that they return to. */
const setAside = new WeakMap<Thread, Map<bigint, Wait>>();

/** To call a function, a debugger moves `pc` and later puts it back. A futex's wait then ends early, as it always may. */
function moveThread(thread: Thread, from: bigint, to: bigint): void {
  const waits = setAside.get(thread) ?? new Map<bigint, Wait>();
  setAside.set(thread, waits);
  if (thread.wait) waits.set(from, thread.wait);
  [thread.wait, thread.futex] = [waits.get(to), undefined];
  waits.delete(to);
}

/** A process's threads, as a debugger sees them. `endTurn` makes the next run start by choosing a thread. */
export function debuggedThreads({ scheduler, cpu }: Kernel, endTurn: () => void): Threads {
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
      const { pc } = cpu;
      try {
        return action();
      } finally {
        if (cpu.pc !== pc) moveThread(scheduler.current, pc, cpu.pc);
        scheduler.switchTo(current);
      }
    },
    favour(id, isAlone) {
      scheduler.favourite = id === undefined ? undefined : { thread: find(id), isAlone };
      if (id !== undefined && id !== scheduler.current.id) endTurn();
    },
  };
}
