/** The system calls of a library: memory, clocks and a console, and no files. */
import type { Cpu } from '../cpu/cpu.js';
import { Linux, type Stream } from '../linux/index.js';

const ABORT_SIGNAL = 6;

export interface ConsoleOptions {
  /** Where the guest's output goes: by default to `console.log` and `console.error`, a line at a time. */
  stdout?: Stream;
  stderr?: Stream;
}

class Lines implements Stream {
  private readonly decoder = new TextDecoder();
  private unfinished = '';

  constructor(private readonly print: (line: string) => void) {}

  write(bytes: Uint8Array): void {
    const lines = (this.unfinished + this.decoder.decode(bytes, { stream: true })).split('\n');
    this.unfinished = lines.pop()!;
    for (const line of lines) this.print(line);
  }

  flush(): void {
    if (this.unfinished) this.print(this.unfinished);
    this.unfinished = '';
  }
}

export class System {
  private readonly linux: Linux;
  private readonly lines = [new Lines((line) => console.log(line)), new Lines((line) => console.error(line))];

  constructor(cpu: Cpu, programBreak: bigint, options: ConsoleOptions) {
    const { stdout = this.lines[0], stderr = this.lines[1] } = options;
    this.linux = new Linux(cpu, { programBreak, stdout, stderr, stopAtUnknownCalls: true });
  }

  /** How the guest's process ended, if it has. */
  get ending(): string | undefined {
    const { exitStatus, signal } = this.linux;
    if (signal === ABORT_SIGNAL) return 'the guest called abort';
    if (signal !== undefined) return `the guest was killed by signal ${signal}`;
    return exitStatus === undefined ? undefined : `the guest exited with status ${exitStatus}`;
  }

  flush(): void {
    for (const lines of this.lines) lines.flush();
  }
}
