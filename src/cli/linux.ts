/** Just enough of Linux for a static C program to start, allocate, print and exit. It cannot reach any file. */
import { PAGE_SIZE } from '../../runtime/layout.js';
import type { Cpu } from '../cpu/cpu.js';
import { ElfFile, FileType, SegmentType } from '../formats/elf/file.js';
import { alignUp } from '../formats/elf/image.js';
import { DEFAULT_BASE } from '../formats/elf/load.js';
import type { Loaded } from '../formats/loadable.js';

const [EBADF, ENOMEM, EFAULT, ENOSYS] = [-9n, -12n, -14n, -38n];
const PAGE = BigInt(PAGE_SIZE);
const MMAP_BASE = 0x7000_0000_0000n;
const MAP_ANONYMOUS = 0x20n;

/** What the C library asks on its way, and can do without. */
const OPTIONAL_CALLS = new Set([29, 78, 79, 80, 96, 99, 160, 216, 233, 261, 278, 293]);

/** The features that a64jit has, as AT_HWCAP and AT_HWCAP2 give them. Floating point is claimed because AdvSIMD implies it. */
const HWCAPS = [0x0150_9183n, 0x2212n];

/** Puts the arguments, the environment and the auxiliary vector on the stack, as the kernel does. */
export function pushStartUp(cpu: Cpu, { elf, entry }: Loaded): void {
  const file = new ElfFile(elf!);
  const first = file.segments.find(({ type, offset }) => type === SegmentType.load && offset === 0);
  const headers = first
    ? first.address + (file.type === FileType.shared ? DEFAULT_BASE : 0n) + BigInt(file.segmentsOffset)
    : 0n;
  const name = cpu.sp - 16n;
  cpu.memory.write(name, new TextEncoder().encode('guest'));
  const auxiliary = {
    3: headers,
    4: 56n,
    5: BigInt(file.segments.length),
    6: PAGE,
    9: entry,
    16: HWCAPS[0],
    25: name,
    26: HWCAPS[1],
  };
  const words = BigUint64Array.from([
    1n,
    name,
    0n,
    0n,
    ...Object.entries(auxiliary).flatMap(([type, value]) => [BigInt(type), value]),
    0n,
    0n,
  ]);
  cpu.sp = (name - BigInt(words.byteLength)) & -16n;
  cpu.memory.write(cpu.sp, words);
}

export class Linux {
  exitStatus: number | undefined;
  private programBreak: bigint;
  private heapEnd: bigint;
  private nextMapping = MMAP_BASE;

  constructor(
    private readonly cpu: Cpu,
    end: bigint,
    private readonly output: (descriptor: number, bytes: Uint8Array) => void,
  ) {
    this.programBreak = this.heapEnd = end;
    cpu.on('svc', (immediate) => {
      const result = immediate === 0 ? this.call(Number(cpu.x[8]), cpu.x) : undefined;
      if (result !== undefined) cpu.x[0] = BigInt.asUintN(64, result);
      return result !== undefined;
    });
  }

  private call(number: number, [a, b, c, d]: BigUint64Array): bigint | undefined {
    try {
      // prettier-ignore
      switch (number) {
        case 64: return this.write(a, b, c);
        case 66: return this.writeVector(a, b, c);
        case 93: case 94: return this.exit(a);
        case 113: return this.tellTime(b);
        case 214: return this.moveBreak(a);
        case 215: return (this.cpu.memory.unmap(a, alignUp(b, PAGE)), 0n);
        case 222: return d & MAP_ANONYMOUS ? this.allocate(alignUp(b, PAGE)) : ENOSYS;
        case 226: return (this.cpu.memory.protect(a, alignUp(b, PAGE), `r${c & 2n ? 'w' : ''}${c & 4n ? 'x' : ''}`), 0n);
        default: return OPTIONAL_CALLS.has(number) ? ENOSYS : undefined;
      }
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      return number === 214 ? this.programBreak : number === 222 ? ENOMEM : EFAULT;
    }
  }

  private write(descriptor: bigint, address: bigint, length: bigint): bigint {
    if (descriptor !== 1n && descriptor !== 2n) return EBADF;
    const bytes = this.cpu.memory.read(address, Number(BigInt.asUintN(31, length)));
    this.output(Number(descriptor), bytes);
    return BigInt(bytes.length);
  }

  private writeVector(descriptor: bigint, address: bigint, count: bigint): bigint {
    const pairs = new BigUint64Array(this.cpu.memory.read(address, Number(count & 0x3ffn) * 16).buffer);
    return pairs.reduce(
      (total, start, i) => (i % 2 === 0 ? total + this.write(descriptor, start, pairs[i + 1]) : total),
      0n,
    );
  }

  /** Time passes at a nanosecond an instruction, as it does for the guest's counters. */
  private tellTime(address: bigint): bigint {
    const nanoseconds = BigInt(this.cpu.instructions);
    this.cpu.memory.write(address, BigUint64Array.of(nanoseconds / 1_000_000_000n, nanoseconds % 1_000_000_000n));
    return 0n;
  }

  private exit(status: bigint): bigint {
    this.exitStatus = Number(status & 0xffn);
    this.cpu.stop();
    return status;
  }

  private moveBreak(wanted: bigint): bigint {
    const end = alignUp(wanted, PAGE);
    if (end > this.heapEnd) this.cpu.memory.map(this.heapEnd, end - this.heapEnd, 'rw');
    if (end > this.heapEnd) this.heapEnd = end;
    return wanted === 0n ? this.programBreak : (this.programBreak = wanted);
  }

  private allocate(size: bigint): bigint {
    this.cpu.memory.map(this.nextMapping, size, 'rw');
    return (this.nextMapping += size) - size;
  }
}
