/** `--gdb PORT`: lets a debugger drive the guest. */
import type { AddressInfo, Socket } from 'node:net';
import type { RunOptions } from '../cpu/run-options.js';
import type { Debuggee } from '../debug/execution.js';
import { type DebugEnding, GdbStub } from '../debug/stub.js';
import type { Stop } from '../engine/stop.js';
import type { Linux } from '../linux/index.js';
import { atAsync, note } from './errors.js';
import { runInSlices } from './slices.js';

/** The protocol has no authentication, so no other machine may connect. */
const LOOPBACK = '127.0.0.1';

async function firstConnection(port: number): Promise<Socket> {
  const server = (await import('node:net')).createServer();
  return new Promise((resolve, reject) => {
    server.on('error', reject).once('connection', (socket) => (server.close(), resolve(socket)));
    server.listen(port, LOOPBACK, () =>
      note(`waiting for GDB on ${LOOPBACK}:${(server.address() as AddressInfo).port}`),
    );
  });
}

/** Waits for one debugger, and serves it until the session ends. Port 0 stands for any that is free. */
export async function serveDebugger(debuggee: Debuggee, port: number): Promise<DebugEnding> {
  const socket = await atAsync(`--gdb ${port}`, () => firstConnection(port));
  const stub = new GdbStub(debuggee, (bytes) => socket.write(bytes));
  socket.setNoDelay().on('data', (bytes) => stub.receive(bytes));
  socket.on('error', () => {}).on('close', () => stub.close());
  return stub.finished.finally(() => socket.destroySoon());
}

/** Runs a program to one of its `ends` under a debugger, and by itself once that has detached. */
export async function runDebugged(linux: Linux, port: number, ends: readonly bigint[], limit: number): Promise<Stop> {
  const { cpu } = linux;
  let last: Stop = { reason: 'requested', pc: cpu.pc, instructions: 0 };
  const run = ({ maxInstructions = Infinity, until = [], timeout }: RunOptions): Stop => {
    const done = last.instructions;
    const stop = linux.run({
      maxInstructions: Math.min(maxInstructions, limit - done),
      until: [until, ends].flat(),
      timeout,
    });
    last = { ...stop, instructions: done + stop.instructions };
    // The debugger would ask for more after a limit.
    return last.instructions >= limit && stop.reason === 'limit' ? { ...stop, reason: 'requested' } : stop;
  };
  const debuggee = {
    cpu,
    run,
    threads: linux.threads,
    get exitStatus() {
      return linux.exitStatus ?? (last.reason === 'until' && ends.includes(last.pc) ? 0 : undefined);
    },
    get signal() {
      return linux.signal;
    },
  };
  const ending = await serveDebugger(debuggee, port);
  if (debuggee.exitStatus !== undefined) return last;
  if (ending !== 'detached') return { reason: 'requested', pc: cpu.pc, instructions: last.instructions };
  const rest = await runInSlices((bounds) => linux.run({ ...bounds, until: ends }), limit - last.instructions);
  return { ...rest, instructions: last.instructions + rest.instructions };
}
