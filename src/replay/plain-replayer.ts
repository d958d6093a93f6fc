import { hex } from '../../runtime/bits.js';
import { PAGE_SIZE } from '../../runtime/layout.js';
import type { Cpu } from '../cpu/cpu.js';
import { describeStop } from '../cpu/describe-stop.js';
import type { Stop } from '../engine/stop.js';
import type { TraceChunk } from '../formats/trace.js';
import type { Replayer, Setback } from './replayer.js';
import { SuppliedMemory } from './supplied-memory.js';

const UNWRITTEN = -1;

/** A load of a byte that nothing has given a value. */
class Unsupplied extends Error {
  constructor(readonly address: bigint) {
    super(`the load of ${hex(address)} needs memory that nobody supplied; give it with --image or --load`);
  }
}

/** Replays a trace that has no data values. Memory holds what the user supplied and what the trace has stored. */
export class PlainReplayer implements Replayer {
  instructions = 0;
  private systemCalls = 0;
  private strayBranches = 0;
  private readonly stored = new Map<bigint, Int16Array>();
  private readonly memory: SuppliedMemory;

  constructor(private readonly cpu: Cpu) {
    const indexOf = (address: bigint): number => Number(address % BigInt(PAGE_SIZE));
    this.memory = new SuppliedMemory(cpu, {
      load: (address) => {
        const byte = this.stored.get(address >> 12n)?.[indexOf(address)] ?? UNWRITTEN;
        if (byte === UNWRITTEN) throw new Unsupplied(address);
        return byte;
      },
      store: (address, byte) => {
        if (!this.stored.has(address >> 12n))
          this.stored.set(address >> 12n, new Int16Array(PAGE_SIZE).fill(UNWRITTEN));
        this.stored.get(address >> 12n)![indexOf(address)] = byte;
      },
    });
  }

  get summary(): Replayer['summary'] {
    const { systemCalls, strayBranches } = this;
    const notes = [
      systemCalls > 0 && `${systemCalls} system calls were passed over, since the trace does not say what they did`,
      strayBranches > 0 &&
        `${strayBranches} times the trace went elsewhere than the replay would have; the start state may not be the recorded one`,
    ];
    return { text: notes.filter(Boolean).join('; ') || undefined, counts: { systemCalls, strayBranches } };
  }

  replay({ format, words, addresses, lines }: TraceChunk): Setback | undefined {
    const isRecording = format === 'execlog' || format === 'qemu';
    for (let start = 0, end = words.length; start < words.length;) {
      if (addresses) {
        if (isRecording && this.instructions > 0 && this.cpu.pc !== addresses[start]) this.strayBranches++;
        this.cpu.pc = addresses[start];
        for (end = start + 1; end < words.length && addresses[end] === addresses[end - 1] + 4n;) end++;
      }
      const { stop, message } = this.execute(words.subarray(start, end));
      this.instructions += stop.instructions;
      start += stop.instructions;
      if (stop.reason === 'svc' && isRecording) this.systemCalls++;
      else if (stop.reason !== 'end') {
        const whole = { ...stop, instructions: this.instructions };
        return {
          line: lines?.[stop.reason === 'svc' ? start - 1 : start],
          stop: whole,
          message: message ?? describeStop(whole),
        };
      }
    }
    return undefined;
  }

  private execute(words: Uint32Array): { stop: Stop; message?: string } {
    const before = this.cpu.instructions;
    try {
      return { stop: this.memory.execute(words) };
    } catch (error) {
      if (!(error instanceof Unsupplied)) throw error;
      const [{ pc }, instructions] = [this.cpu, this.cpu.instructions - before];
      const stop = {
        reason: 'fault',
        pc,
        instructions,
        word: words[instructions],
        address: error.address,
        access: 'read',
        cause: 'unmapped',
      } as const;
      return { stop, message: `${error.message} (at pc ${hex(pc)})` };
    }
  }
}
