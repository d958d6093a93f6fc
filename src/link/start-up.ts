/** What a kernel tells a program about itself and the processor. */
import { PAGE_SIZE } from '../../runtime/layout.js';
import type { Cpu } from '../cpu/cpu.js';
import { SegmentType } from '../formats/elf/file.js';
import { STACK_GUARD } from '../formats/elf/layout.js';
import type { LinkedFile } from '../formats/elf/linked-file.js';
import { capabilitiesOf } from '../linux/capabilities.js';

const At = {
  headers: 3n,
  headerSize: 4n,
  headerCount: 5n,
  pageSize: 6n,
  entry: 9n,
  hwcap: 16n,
  random: 25n,
  hwcap2: 26n,
};
const PROGRAM_HEADER_SIZE = 56n;
/** Tells the resolver of an indirect function that its second argument is there. */
const HAS_SECOND_ARGUMENT = 1n << 62n;

function headersOf({ file, bias }: LinkedFile): bigint {
  const segment = file.segments.find(
    ({ type, offset, fileSize }) =>
      type === SegmentType.load && offset <= file.segmentsOffset && file.segmentsOffset < offset + fileSize,
  );
  return segment ? bias + segment.address + BigInt(file.segmentsOffset - segment.offset) : 0n;
}

/** The top of a stack, with one argument, no environment and an auxiliary vector. */
export class StartUp {
  readonly auxiliary: ReadonlyMap<bigint, bigint>;
  /** Where `argc` is. */
  readonly stackPointer: bigint;
  readonly constructorArguments: readonly bigint[];
  readonly resolverArguments: readonly bigint[];

  constructor(cpu: Cpu, top: bigint, program: LinkedFile | undefined) {
    const push = (...words: bigint[]): bigint => {
      top = (top - BigInt(words.length * 8)) & -16n;
      cpu.memory.write(top, BigUint64Array.from(words));
      return top;
    };
    const capabilities = capabilitiesOf(cpu);
    const [hwcap, hwcap2] = [BigInt.asUintN(32, capabilities), capabilities >> 32n];
    const name = push(...new BigUint64Array(new TextEncoder().encode('guest\0\0\0').buffer));
    this.auxiliary = new Map([
      [At.headers, program ? headersOf(program) : 0n],
      [At.headerSize, PROGRAM_HEADER_SIZE],
      [At.headerCount, BigInt(program?.file.segments.length ?? 0)],
      [At.pageSize, BigInt(PAGE_SIZE)],
      [At.entry, program?.entry ?? 0n],
      [At.hwcap, hwcap],
      [At.hwcap2, hwcap2],
      [At.random, push(STACK_GUARD, ~STACK_GUARD)],
    ]);
    this.resolverArguments = [hwcap | HAS_SECOND_ARGUMENT, push(24n, hwcap, hwcap2)];
    this.stackPointer = push(1n, name, 0n, 0n, ...[...this.auxiliary].flat(), 0n, 0n);
    this.constructorArguments = [1n, this.stackPointer + 8n, this.stackPointer + 24n];
  }
}
