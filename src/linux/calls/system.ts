/** What a process can learn and set about itself and its machine. */
import { Protection } from '../areas.js';
import { SECOND } from '../clock.js';
import { Errno, fail } from '../errno.js';
import { MAX_DESCRIPTORS } from '../files/descriptors.js';
import type { Kernel } from '../kernel.js';
import { STACK_SIZE } from '../loader.js';
import { encode } from '../user-memory.js';
import { type Call, call, type Calls, command, returning } from './call.js';
import { checkProcess } from './signals.js';

/** The machine has four processors, so that programs use their threads, and as much memory as a `Memory` can. */
const [PROCESSORS, MEMORY_SIZE] = [4, 2 ** 31];
const NAMES = ['Linux', 'a64jit', '6.1.0', '#1 SMP', 'aarch64', '(none)'];
const NAME_SIZE = 65;

const Resource = { stack: 3, core: 4, files: 7, count: 16 } as const;
const UNLIMITED = 2n ** 64n - 1n;
const DEFAULT_LIMITS: Readonly<Record<number, readonly bigint[]>> = {
  [Resource.stack]: [BigInt(STACK_SIZE), UNLIMITED],
  [Resource.core]: [0n, UNLIMITED],
  [Resource.files]: [1024n, BigInt(MAX_DESCRIPTORS)],
};

// prettier-ignore
const Option = {
  getDumpable: 3, setDumpable: 4, setName: 15, getName: 16, setVectorLength: 50, getVectorLength: 51, setTagging: 55,
  getTagging: 56,
} as const;
const [INHERIT, ON_EXEC] = [1 << 17, 1 << 18];
const [MAX_ASKED_BYTES, MAX_VECTOR_BYTES] = [8192, 256];

/** How glibc looks for its name service cache before it reads /etc/passwd: AF_UNIX, and a stream with two flags. */
const NAME_CACHE_SOCKET = [1, 0o2004001];

/** Only the limit on descriptors has any effect. */
function limit({ limits, user, descriptors }: Kernel, resource: number, wanted: number, oldAt: number): void {
  if (resource >= Resource.count) fail('EINVAL');
  const old = limits.get(resource) ?? DEFAULT_LIMITS[resource] ?? [UNLIMITED, UNLIMITED];
  if (wanted) {
    const [soft, hard] = new BigUint64Array(user.read(wanted, 16).buffer);
    if (soft > hard) fail('EINVAL');
    if (hard > old[1]) fail('EPERM');
    limits.set(resource, [soft, hard]);
    if (resource === Resource.files) descriptors.limit = Number(soft);
  }
  if (oldAt) user.writeLongs(oldAt, ...old);
}

function setVectorLength({ cpu, registers }: Kernel, argument: number): number {
  const asked = argument & 0xffff;
  if (argument > 0xf_ffff || argument & ~(0xffff | INHERIT | ON_EXEC)) fail('EINVAL');
  if (asked === 0 || asked % 16 !== 0 || asked > MAX_ASKED_BYTES) fail('EINVAL');
  const bytes = Math.min(asked, MAX_VECTOR_BYTES);
  if (!(argument & ON_EXEC) && bytes * 8 !== cpu.vectorLength) registers.setVectorLength(bytes * 8);
  return bytes | (argument & INHERIT);
}

function control(kernel: Kernel, option: number, argument: number): number {
  const { cpu, thread, user } = kernel;
  switch (option) {
    case Option.setVectorLength:
      return kernel.hasSve ? setVectorLength(kernel, argument) : fail('EINVAL');
    case Option.getVectorLength:
      return kernel.hasSve ? cpu.vectorLength / 8 : fail('EINVAL');
    case Option.setName:
      thread.name = user.readTerminated(argument, 15);
      return 0;
    case Option.getName:
      user.write(
        argument,
        new Uint8Array(16).map((_, i) => thread.name[i] ?? 0),
      );
      return 0;
    // System calls take tagged addresses whether or not the guest has asked.
    case Option.setTagging:
      return argument > 1 ? fail('EINVAL') : ((thread.usesTags = argument === 1), 0);
    case Option.getTagging:
      return Number(thread.usesTags);
    case Option.getDumpable:
    case Option.setDumpable:
      return 0;
    default:
      return fail('EINVAL');
  }
}

const ownId = (kind: keyof Kernel['identity']): Call => call('', ({ identity }) => identity[kind]);

const tellIds = (kind: 'user' | 'group'): Call =>
  command('aaa', ({ identity, user }, ...addresses) => addresses.forEach((at) => user.writeInts(at, identity[kind])));

/** The guest may only become who it is already. */
const keepIds = (kind: 'user' | 'group', signature: string): Call =>
  command(signature, ({ identity }, ...ids) => ids.every((id) => id === -1 || id === identity[kind]) || fail('EPERM'));

export const SYSTEM_CALLS: Calls = {
  getpid: ownId('process'),
  getpgid: ownId('process'),
  getsid: ownId('process'),
  getppid: returning(1),
  setpgid: command('ii', (kernel, process, group) => [process, group].forEach((id) => checkProcess(kernel, id))),
  getuid: ownId('user'),
  geteuid: ownId('user'),
  getgid: ownId('group'),
  getegid: ownId('group'),
  getresuid: tellIds('user'),
  getresgid: tellIds('group'),
  setuid: keepIds('user', 'i'),
  setgid: keepIds('group', 'i'),
  setreuid: keepIds('user', 'ii'),
  setregid: keepIds('group', 'ii'),
  setresuid: keepIds('user', 'iii'),
  setresgid: keepIds('group', 'iii'),
  getgroups: returning(0),
  wait4: returning(-Errno.ECHILD),
  waitid: returning(-Errno.ECHILD),

  uname: command('a', ({ user }, address) =>
    user.write(address, encode(NAMES.map((name) => name.padEnd(NAME_SIZE, '\0')).join(''))),
  ),
  sysinfo: command('a', ({ user, clock, virtual }, address) => {
    const [uptime, free] = [Math.ceil(clock.time / SECOND), MEMORY_SIZE - virtual.residentBytes];
    user.writeLongs(address, uptime, 0, 0, 0, MEMORY_SIZE, free, 0, 0, 0, 0, 1, 0, 0, 1);
  }),
  getrandom: call('azu', (kernel, address, length, flags) => {
    if (flags > 7) fail('EINVAL');
    const bytes = kernel.scratch(Math.min(length, 2 ** 25));
    kernel.user.check(address, bytes.length, Protection.write);
    kernel.random(bytes);
    kernel.user.write(address, bytes);
    return bytes.length;
  }),
  prctl: call('ia', control),
  getrlimit: command('ua', (kernel, resource, address) => limit(kernel, resource, 0, address || fail('EFAULT'))),
  setrlimit: command('ua', (kernel, resource, address) => limit(kernel, resource, address || fail('EFAULT'), 0)),
  prlimit64: command('iuaa', (kernel, process, resource, wanted, oldAt) => {
    checkProcess(kernel, process);
    limit(kernel, resource, wanted, oldAt);
  }),

  sched_getaffinity: call('iua', ({ user }, _, size, address) => {
    if (size === 0 || size % 8 !== 0) fail('EINVAL');
    user.writeLongs(address, 2 ** PROCESSORS - 1);
    return 8;
  }),
  getcpu: command('aa', ({ user }, ...addresses) => addresses.forEach((at) => at && user.writeInts(at, 0))),
  // Every thread has the ordinary policy and priority, and its turn comes round whatever it asks for.
  sched_setaffinity: returning(0),
  sched_getscheduler: returning(0),
  sched_getparam: command('ia', ({ user }, _, address) => user.writeInts(address, 0)),
  sched_setscheduler: call('ii', (_, __, policy) => (policy === 0 ? 0 : fail('EPERM'))),
  sched_get_priority_min: call('i', (_, policy) => (policy === 1 || policy === 2 ? 1 : 0)),
  sched_get_priority_max: call('i', (_, policy) => (policy === 1 || policy === 2 ? 99 : 0)),
  getpriority: returning(20),
  setpriority: returning(0),

  socket: call('ii', (kernel, ...args) => {
    if (args.join() !== NAME_CACHE_SOCKET.join()) kernel.warn('the system call socket is not implemented');
    return -Errno.ENOSYS;
  }),
};
