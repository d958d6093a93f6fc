// The model of hooks in docs/hooks.md, as plainly as it can be written. It knows a handful of instructions by their
// text, steps one at a time, and shares no code with the library.

const u64 = (value) => BigInt.asUintN(64, value);

/** Has as much of the interface of `Cpu` as a random embedder uses. */
export class Model {
  x = new BigUint64Array(31);
  #pc = 0n;
  #hooks = [];
  #monitor;
  /** Which hooks have heard of the instruction at an address: none, those of its block, or all. */
  #heard = { address: undefined, stage: 0 };
  #run = { stopped: false, detours: 0 };
  #access;
  #clock = 0n;

  /** `code` maps addresses to `{ word, op, ...operands }`. `ram` maps the addresses of 8-byte cells to their values. */
  constructor(code, ram) {
    Object.assign(this, { code, ram });
  }

  get pc() {
    return this.#pc;
  }

  set pc(address) {
    this.#pc = address;
    if (this.#access) this.#access.isPcSet = true;
  }

  on(event, handler, { from = 0n, to = 1n << 64n } = {}) {
    const hook = { event, handler, from, to };
    this.#hooks = [...this.#hooks, hook];
    return () => {
      hook.isRemoved = true;
    };
  }

  stop() {
    this.#run.stopped = true;
  }

  poke(address, value) {
    this.ram.set(address, value);
    if (this.#monitor === address) this.#monitor = undefined;
    if (this.#access?.reading === address) this.#access.isOutdated = true;
  }

  snapshot() {
    return {
      x: this.x.slice(),
      pc: this.#pc,
      ram: new Map(this.ram),
      clock: this.#clock,
      monitor: this.#monitor,
      stage: this.#stage,
    };
  }

  restore({ x, pc, ram, clock, monitor, stage }) {
    this.x.set(x);
    [this.#pc, this.ram, this.#clock, this.#monitor] = [pc, new Map(ram), clock, monitor];
    this.#stage = Math.min(stage, 1);
  }

  call(address, { maxInstructions }) {
    const [pc, link, stage] = [this.#pc, this.x[30], this.#stage];
    [this.#pc, this.x[30]] = [address, u64(-4n)];
    this.#stage = 0;
    const stop = this.run({ until: [u64(-4n)], maxInstructions });
    if (stop.reason !== 'until') throw Object.assign(new Error(), { stop });
    [this.#pc, this.x[30]] = [pc, link];
    this.#stage = stage;
  }

  run({ maxInstructions, until = [], resume = false }) {
    const [outer, start] = [this.#run, this.#pc];
    const run = (this.#run = { stopped: false, detours: 0, instructions: 0 });
    if (!resume) this.#stage = Math.min(this.#stage, 1);
    try {
      for (;;) {
        const isPassing = resume && run.instructions === 0 && this.#pc === start;
        let reason = run.stopped ? 'requested' : until.includes(this.#pc) && !isPassing ? 'until' : undefined;
        if (run.instructions === maxInstructions || run.detours > maxInstructions) reason ??= 'limit';
        reason ??= this.#step(run);
        if (reason) return { reason, pc: this.#pc, instructions: run.instructions };
      }
    } finally {
      this.#run = outer;
    }
  }

  get #stage() {
    return this.#heard.address === this.#pc ? this.#heard.stage : 0;
  }

  set #stage(stage) {
    this.#heard = { address: this.#pc, stage };
  }

  #fire(event, address, size, ...args) {
    const answers = [];
    for (const hook of this.#hooks) {
      if (hook.event !== event || hook.isRemoved || address >= hook.to || address + size <= hook.from) continue;
      try {
        answers.push(hook.handler(...args));
      } catch (error) {
        if (!this.#access) throw error;
        this.#access.error ??= error;
      }
    }
    return answers;
  }

  #fault(run, address, access) {
    this.#stage ||= 1;
    run.detours++;
    return this.#fire('fault', address, 1n, { address, access }).includes(true) ? undefined : 'fault';
  }

  /** Does one thing: tells one kind of hook of the instruction at `pc`, or runs it. Returns why the run must end. */
  #step(run) {
    const pc = this.#pc;
    const instruction = this.code.get(pc);
    if (!instruction) return this.#fault(run, pc, 'execute');
    if (this.#stage < 2) {
      const [event, ...args] = this.#stage++ === 0 ? ['block', pc] : ['instruction', pc, instruction.word];
      this.#fire(event, pc, 4n, ...args);
      if (this.#stage === 0) run.detours++;
      return undefined;
    }
    const { x } = this;
    const { op, d, n, imm, target } = instruction;
    const complete = (next, stage) => {
      this.#pc = next;
      this.#stage = stage;
      this.#clock++;
      run.instructions++;
    };
    if (op === 'brk') return 'breakpoint';
    if (op === 'svc') {
      complete(pc + 4n, 0);
      this.#monitor = undefined;
      return this.#fire('svc', pc, 4n, imm).some((answer) => answer !== false) ? undefined : 'svc';
    }
    if (op === 'irg') {
      if (!this.#fire('unsupported', pc, 4n, instruction.word, pc).some((answer) => answer !== false))
        return 'unsupported';
      return complete(this.#pc === pc ? pc + 4n : this.#pc, 0);
    }
    if (['b', 'bl', 'ret', 'tbz'].includes(op)) {
      const next = op === 'ret' ? x[30] : op === 'tbz' && (x[n] >> BigInt(imm)) & 1n ? pc + 4n : target;
      if (op === 'bl') x[30] = pc + 4n;
      return complete(next, 0);
    }
    if (op === 'add' || op === 'mrs') {
      x[d] = op === 'add' ? x[n] + BigInt(imm) : this.#clock;
      return complete(pc + 4n, 1);
    }
    return this.#transfer(run, instruction, complete);
  }

  #transfer(run, { op, d, n, status }, complete) {
    const [{ x }, pc] = [this, this.#pc];
    const [address, value, isLoad] = [x[n], x[d], op.startsWith('ld')];
    const isMade = op !== 'stxr' || this.#monitor === address;
    if (isMade && !this.ram.has(address)) return this.#fault(run, address, isLoad ? 'read' : 'write');
    const access = (this.#access = { reading: isLoad && address });
    const loaded = this.ram.get(address);
    if (isMade && !isLoad) this.ram.set(address, value);
    if (isMade) this.#fire(isLoad ? 'read' : 'write', address, 8n, address, 8, isLoad ? loaded : value);
    this.#access = undefined;
    if (isLoad) x[d] = loaded;
    if (op === 'ldxr') this.#monitor = access.isOutdated ? undefined : address;
    if (op === 'stxr') [x[status], this.#monitor] = [isMade ? 0n : 1n, undefined];
    complete(access.isPcSet ? this.#pc : pc + 4n, access.isPcSet ? 0 : 1);
    if (access.error) throw access.error;
    return undefined;
  }
}
