/** `fcntl`, `ioctl` and locks. */
import { fail } from '../errno.js';
import { type OpenFile, OpenFlag } from '../files/open-file.js';
import { PIPE_CAPACITY, PipeEnd } from '../files/pipes.js';
import { StreamFile } from '../files/stream.js';
import type { Kernel } from '../kernel.js';
import { call, type Calls, command } from './call.js';

// prettier-ignore
const Control = {
  duplicate: 0, getOwnFlags: 1, setOwnFlags: 2, getFlags: 3, setFlags: 4, getLock: 5, setLock: 6, awaitLock: 7,
  getFileLock: 36, setFileLock: 37, awaitFileLock: 38, duplicateClosing: 1030, setPipeSize: 1031, getPipeSize: 1032,
} as const;

// prettier-ignore
const Request = {
  getSettings: 0x5401, setSettings: 0x5402, setSettingsDrained: 0x5403, setSettingsFlushed: 0x5404, drain: 0x5409,
  flow: 0x540a, flush: 0x540b, getGroup: 0x540f, setGroup: 0x5410, getSize: 0x5413, available: 0x541b,
  setNonBlocking: 0x5421, keepOnExec: 0x5450, closeOnExec: 0x5451,
} as const;

const UNLOCKED = 2;
const SETTABLE_FLAGS = OpenFlag.append | OpenFlag.nonBlocking;

function setFlags(file: OpenFile, mask: number, flags: number): number {
  file.flags = (file.flags & ~mask) | (flags & mask);
  return 0;
}

/** Every lock is granted, since this is the only process that the guest knows of. */
function control({ descriptors, user }: Kernel, number: number, operation: number, argument: number): number {
  const entry = descriptors.entry(number);
  const { file } = entry;
  switch (operation) {
    case Control.duplicate:
    case Control.duplicateClosing:
      if (argument >= descriptors.limit) fail('EINVAL');
      return descriptors.add(file, operation === Control.duplicateClosing, argument);
    case Control.getOwnFlags:
      return Number(entry.closesOnExec);
    case Control.setOwnFlags:
      entry.closesOnExec = (argument & 1) !== 0;
      return 0;
    case Control.getFlags:
      return file.flags;
    case Control.setFlags:
      return setFlags(file, SETTABLE_FLAGS, argument);
    case Control.getLock:
    case Control.getFileLock:
      user.write(argument, Int16Array.of(UNLOCKED));
      return 0;
    case Control.setLock:
    case Control.awaitLock:
    case Control.setFileLock:
    case Control.awaitFileLock:
      user.read(argument, 32);
      return 0;
    case Control.getPipeSize:
    case Control.setPipeSize:
      if (!(file instanceof PipeEnd)) fail('EBADF');
      return operation === Control.setPipeSize && argument > PIPE_CAPACITY ? fail('EPERM') : PIPE_CAPACITY;
    default:
      return fail('EINVAL');
  }
}

function controlTerminal({ user, identity }: Kernel, file: OpenFile, request: number, address: number): void {
  if (!(file instanceof StreamFile) || !file.terminal) fail('ENOTTY');
  switch (request) {
    case Request.getSettings:
      return user.write(address, file.settings);
    case Request.setSettings:
    case Request.setSettingsDrained:
    case Request.setSettingsFlushed:
      file.settings = user.read(address, file.settings.length);
      return;
    case Request.getSize: {
      const { rows, columns } = file.terminal.size();
      return user.write(address, Uint16Array.of(rows, columns, 0, 0));
    }
    case Request.getGroup:
      return user.writeInts(address, identity.process);
    case Request.setGroup:
    case Request.drain:
    case Request.flow:
    case Request.flush:
      return;
    default:
      fail('ENOTTY');
  }
}

export const CONTROL_CALLS: Calls = {
  fcntl: call('iia', control),
  flock: command('i', ({ descriptors }, number) => descriptors.get(number)),
  ioctl: command('iua', (kernel, number, request, address) => {
    const entry = kernel.descriptors.entry(number);
    const { file } = entry;
    if (request === Request.available) kernel.user.writeInts(address, Math.min(file.available, 2 ** 31 - 1));
    else if (request === Request.setNonBlocking)
      setFlags(file, OpenFlag.nonBlocking, kernel.user.readInt(address) && -1);
    else if (request === Request.closeOnExec || request === Request.keepOnExec)
      entry.closesOnExec = request === Request.closeOnExec;
    else controlTerminal(kernel, file, request, address);
  }),
};
