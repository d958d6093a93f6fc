import { hex } from '../../runtime/bits.js';
import { PAGE_SIZE } from '../../runtime/layout.js';
import type { Cpu } from '../cpu/cpu.js';
import { describeStop } from '../cpu/describe-stop.js';
import type { Stop } from '../engine/stop.js';
import type { TraceChunk } from '../formats/trace.js';
import type { Replayer, Setback } from './replayer.js';
import { StoredMemory, Unsupplied } from './stored-memory.js';

/**
 * A replay strays from its recording because of its start state or a system call. For so many instructions after
 * those, and after a stray, every branch is looked at. Elsewhere two strays in one run of words could cancel out.
 */
const WATCHFUL_INSTRUCTIONS = 2 ** 14;

/** With so many accesses to one page that is not RAM, the summary says how to make it so. */
const MANY_ACCESSES = 2 ** 20;

/** B and BL; B.cond, CBZ and TBZ with their opposites; and BR, BLR and RET. */
const isJump = (word: number): boolean => (word & 0x7c000000) === 0x14000000;
const isConditional = (word: number): boolean => word >>> 24 === 0x54 || (word & 0x7c000000) === 0x34000000;
const isIndirect = (word: number): boolean => word >>> 25 === 0x6b;

/** ADR, ADRP and the loads of literals. */
const usesPc = (word: number): boolean => (word & 0x1f000000) === 0x10000000 || (word & 0x3b000000) === 0x18000000;

/**
 * Where a run of words must end for `pc` to be compared with the trace. A branch that goes the wrong way leaves `pc`
 * off by some distance, which does no harm, and can be seen, until an instruction uses `pc` or replaces it.
 */
function endOfRun(words: Uint32Array, halves: Int32Array, start: number, isWatchful: boolean): number {
  let mayBeOff = false;
  for (let at = start; at < words.length; at++) {
    const word = words[at];
    if (mayBeOff && (isIndirect(word) || usesPc(word))) return at;
    const distance = halves[at * 2 + 2] - halves[at * 2];
    if (isConditional(word) || isIndirect(word)) {
      if (isWatchful) return at + 1;
      mayBeOff = true;
    } else if (distance !== (isJump(word) ? (word << 6) >> 4 : 4) || halves[at * 2 + 3] !== halves[at * 2 + 1])
      return at + 1;
  }
  return words.length;
}

/** Replays a trace that has no data values. Memory holds what the user supplied and what the trace has stored. */
export class PlainReplayer implements Replayer {
  instructions = 0;
  private systemCalls = 0;
  private strayBranches = 0;
  private watchfulUntil = WATCHFUL_INSTRUCTIONS;
  private readonly memory: StoredMemory;

  constructor(private readonly cpu: Cpu) {
    this.memory = new StoredMemory(cpu);
  }

  get summary(): Replayer['summary'] {
    const { systemCalls, strayBranches } = this;
    const { address = 0n, accesses = 0 } = this.memory.busiest ?? {};
    const notes = [
      systemCalls > 0 && `${systemCalls} system calls were passed over, since the trace does not say what they did`,
      strayBranches > 0 &&
        `${strayBranches} times the trace went elsewhere than the replay would have; the start state may not be the recorded one`,
      accesses >= MANY_ACCESSES &&
        `${accesses} accesses were checked for bytes that nobody supplied, which --map ${hex(address)}:${PAGE_SIZE} would spare`,
    ];
    return { text: notes.filter(Boolean).join('; ') || undefined, counts: { systemCalls, strayBranches } };
  }

  replay({ format, words, addresses, lines }: TraceChunk): Setback | undefined {
    const isRecording = format === 'execlog' || format === 'qemu';
    const halves = addresses && new Int32Array(addresses.buffer, addresses.byteOffset, addresses.length * 2);
    for (let start = 0; start < words.length;) {
      if (addresses && this.cpu.pc !== addresses[start]) {
        if (isRecording && this.instructions > 0) this.strayBranches++;
        this.cpu.pc = addresses[start];
        this.watchfulUntil = this.instructions + WATCHFUL_INSTRUCTIONS;
      }
      const end = halves ? endOfRun(words, halves, start, this.instructions < this.watchfulUntil) : words.length;
      const { stop, message } = this.execute(words.subarray(start, end));
      this.instructions += stop.instructions;
      start += stop.instructions;
      if (stop.reason === 'svc' && isRecording) {
        this.systemCalls++;
        this.watchfulUntil = this.instructions + WATCHFUL_INSTRUCTIONS;
      } else if (stop.reason !== 'end') {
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
