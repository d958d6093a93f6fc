/** The frame that a signal handler finds on its stack: a `siginfo_t`, a `ucontext_t`, and the records of the vector state. */
import { alignDown, alignUp } from './areas.js';
import { fail, orErrno } from './errno.js';
import type { Kernel } from './kernel.js';
import { type Context, vectorsSize } from './registers.js';
import type { SignalInfo, Thread } from './thread.js';
import { toAddress, viewOf } from './user-memory.js';

export const INFO_SIZE = 128;
/** Offsets in the frame. The mcontext is `faultAddress`, X0 to X30, SP, PC and PSTATE. */
const At = { context: 128, stack: 144, mask: 168, faultAddress: 304, x: 312, sp: 560, pc: 568, state: 576 } as const;
const [RECORDS, RECORDS_END] = [592, 592 + 4096];
const Magic = { simd: 0x46508001, syndrome: 0x45535201, sve: 0x53564501, extra: 0x45585401 } as const;
const [HEADER_SIZE, SIMD_SIZE, EXTRA_SIZE] = [16, 528, 32];

export const StackFlag = { onStack: 1, disable: 2, disarm: 1 << 31 } as const;
/** AT_MINSIGSTKSZ: no less than the frame at the longest vector length, with room to align it. */
export const MAX_FRAME_SIZE = 10_000;
const MIN_STACK_SIZE = 5120;

export function infoBytes({ signal, code, details }: SignalInfo): Uint8Array {
  const bytes = new Uint8Array(INFO_SIZE);
  new Int32Array(bytes.buffer).set([signal, 0, code]);
  new BigInt64Array(bytes.buffer).set(details, 2);
  return bytes;
}

const isOnStack = ({ signalStack: { start, size } }: Thread, sp: number): boolean => sp > start && sp <= start + size;

/** The words of a `stack_t`. */
export function describeStack(thread: Thread, sp: number): bigint[] {
  const { start, size, flags } = thread.signalStack;
  const state = size === 0 ? StackFlag.disable : isOnStack(thread, sp) ? StackFlag.onStack : 0;
  return [start, (flags | state) >>> 0, size].map(BigInt);
}

export function setStack(thread: Thread, sp: number, [start, flagsWord, size]: BigInt64Array): void {
  const flags = Number(BigInt.asIntN(32, flagsWord));
  const mode = flags & ~StackFlag.disarm;
  if (isOnStack(thread, sp)) fail('EPERM');
  if (mode > StackFlag.disable) fail('EINVAL');
  if (mode === StackFlag.disable) thread.signalStack = { start: 0, size: 0, flags: 0 };
  else if (size < MIN_STACK_SIZE) fail('ENOMEM');
  else thread.signalStack = { start: toAddress(start), size: toAddress(size), flags: flags & StackFlag.disarm };
}

/** Saves the running thread's state on its stack, and sets the registers that a handler is given. */
export function pushFrame(kernel: Kernel, info: SignalInfo, wantsSignalStack: boolean): void {
  const { cpu, thread } = kernel;
  const context = kernel.registers.save();
  const vectorBytes = context.vectorLength / 8;

  const syndromeAt = RECORDS + SIMD_SIZE;
  const extraAt = syndromeAt + (info.fault ? HEADER_SIZE : 0);
  const sveSize = kernel.hasSve ? alignUp(HEADER_SIZE + vectorsSize(context.vectorLength), 16) : 0;
  // What does not fit in the ucontext follows an `extra` record and the end marker after that.
  const overflows = extraAt + sveSize + EXTRA_SIZE + HEADER_SIZE > RECORDS_END;
  const sveAt = overflows ? extraAt + EXTRA_SIZE + HEADER_SIZE : extraAt;
  const linkAt = Math.max(sveAt + sveSize + HEADER_SIZE, RECORDS_END);

  const sp = toAddress(cpu.sp);
  const { start, size, flags } = thread.signalStack;
  const top = wantsSignalStack && size > 0 && !isOnStack(thread, sp) ? start + size : sp;
  const address = alignDown(top, 16) - linkAt - 16;

  const frame = new Uint8Array(linkAt + 16);
  const [longs, ints] = [new BigUint64Array(frame.buffer), new Uint32Array(frame.buffer)];
  frame.set(infoBytes(info));
  longs.set(describeStack(thread, sp), At.stack / 8);
  longs[At.mask / 8] = thread.blockedBefore ?? thread.blocked;
  longs[At.faultAddress / 8] = info.fault?.address ?? 0n;
  longs.set([...context.x, context.sp, context.pc, BigInt(context.nzcv) << 28n], At.x / 8);
  ints.set([Magic.simd, SIMD_SIZE, context.fpsr, context.fpcr], RECORDS / 4);
  for (let n = 0; n < 32; n++)
    frame.set(context.vectors.subarray(n * vectorBytes, n * vectorBytes + 16), RECORDS + HEADER_SIZE + n * 16);
  if (info.fault) ints.set([Magic.syndrome, HEADER_SIZE, info.fault.syndrome], syndromeAt / 4);
  if (overflows) {
    ints.set([Magic.extra, EXTRA_SIZE, 0, 0, sveSize + HEADER_SIZE], extraAt / 4);
    longs[extraAt / 8 + 1] = BigInt(address + sveAt);
  }
  if (sveSize > 0) {
    ints.set([Magic.sve, sveSize, vectorBytes], sveAt / 4);
    frame.set(context.vectors, sveAt + HEADER_SIZE);
  }
  longs.set(context.x.subarray(29), linkAt / 8);
  kernel.user.write(address, frame);

  if (flags & StackFlag.disarm) thread.signalStack = { start: 0, size: 0, flags: 0 };
  cpu.sp = address;
  cpu.x.set([info.signal, address, address + At.context].map(BigInt));
  cpu.x[29] = BigInt(address + linkAt);
}

/** The records of a frame by their magic numbers, with their headers. */
function readRecords({ user }: Kernel, frame: Uint8Array): Map<number, Uint8Array> {
  const records = new Map<number, Uint8Array>();
  for (let rest = frame.subarray(RECORDS); ;) {
    if (rest.length < HEADER_SIZE) fail('EINVAL');
    const view = viewOf(rest);
    const [magic, size] = [view.getUint32(0, true), view.getUint32(4, true)];
    if (magic === 0) return records;
    const isKnown = Object.values<number>(Magic).includes(magic) && !records.has(magic);
    if (!isKnown || size < (magic === Magic.extra ? EXTRA_SIZE : HEADER_SIZE) || size > rest.length) fail('EINVAL');
    records.set(magic, rest.subarray(0, size));
    rest =
      magic === Magic.extra
        ? user.read(toAddress(view.getBigUint64(8, true)), Math.min(view.getUint32(16, true), MAX_FRAME_SIZE))
        : rest.subarray(size);
  }
}

/** The low 128 bits of each vector come from the SIMD record, which is the one that most handlers edit. */
function vectorsIn(simd: Uint8Array, sve: Uint8Array | undefined, vectorLength: number): Context['vectors'] {
  const vectors = new Uint8Array(vectorsSize(vectorLength));
  if (sve && viewOf(sve).getUint16(8, true) !== vectorLength / 8) fail('EINVAL');
  if (sve && sve.length > HEADER_SIZE) {
    if (sve.length < HEADER_SIZE + vectors.length) fail('EINVAL');
    vectors.set(sve.subarray(HEADER_SIZE, HEADER_SIZE + vectors.length));
  }
  for (let n = 0; n < 32; n++) vectors.set(simd.subarray(16 * (n + 1), 16 * (n + 2)), (n * vectorLength) / 8);
  return vectors;
}

/** Restores the running thread's state from the frame at its stack pointer. Returns the signal mask. */
export function popFrame(kernel: Kernel): bigint {
  const { tpidr, vectorLength, sp } = kernel.cpu;
  if (sp % 16n !== 0n) fail('EINVAL');
  const frame = kernel.user.read(toAddress(sp), RECORDS_END);
  const records = readRecords(kernel, frame);
  const simd = records.get(Magic.simd);
  if (simd?.length !== SIMD_SIZE) fail('EINVAL');
  const longs = new BigUint64Array(frame.buffer);
  kernel.registers.restore({
    x: longs.subarray(At.x / 8, At.sp / 8),
    sp: longs[At.sp / 8],
    pc: longs[At.pc / 8],
    nzcv: Number((longs[At.state / 8] >> 28n) & 15n),
    fpsr: viewOf(simd).getUint32(8, true),
    fpcr: viewOf(simd).getUint32(12, true),
    vectors: vectorsIn(simd, records.get(Magic.sve), vectorLength),
    tpidr,
    vectorLength,
  });
  orErrno(() => setStack(kernel.thread, toAddress(kernel.cpu.sp), new BigInt64Array(frame.buffer, At.stack, 3)));
  return longs[At.mask / 8];
}
