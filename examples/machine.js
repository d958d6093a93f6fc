// A small machine around the core: a UART, system calls, and two tasks that share one processor in time slices.
import { assemble, Cpu } from 'a64jit';

const [ROM, UART] = [0x1_0000, 0x900_0000];
const [EXIT, TASK_NUMBER] = [0, 1];
const SLICE = 5000;

const TASK = `
        svc     #${TASK_NUMBER}
        mov     x19, x0
        mov     x20, #${UART}
        mov     x21, #3                 // rounds
round:  mov     x1, #2000               // busy for a while
1:      subs    x1, x1, #1
        b.ne    1b
        add     w2, w19, #'a'
        strb    w2, [x20]
        subs    x21, x21, #1
        b.ne    round
        add     x0, x19, #40
        svc     #${EXIT}`;

const cpu = new Cpu();
cpu.memory.map(ROM, 0x1000, 'rx');
cpu.memory.write(ROM, assemble(TASK, { address: ROM }));

let printed = '';
cpu.memory.mapDevice(UART, 0x1000, {
  read: () => 0n,
  write: (offset, size, value) => (printed += String.fromCharCode(Number(value))),
});

const ready = [0, 1].map((number) => ({ number, x: new BigUint64Array(31), pc: BigInt(ROM), nzcv: 0 }));

// A handler supplies the call, and the guest carries on. One that declines ends the run.
cpu.on('svc', (call) => {
  if (call !== TASK_NUMBER) return false;
  cpu.x[0] = BigInt(ready[0].number);
});

while (ready.length > 0) {
  const [task] = ready;
  cpu.x.set(task.x);
  Object.assign(cpu, { pc: task.pc, nzcv: task.nzcv });
  const stop = cpu.run({ maxInstructions: SLICE });
  ready.shift();
  if (stop.reason === 'limit') ready.push({ ...task, x: cpu.x.slice(), pc: cpu.pc, nzcv: cpu.nzcv });
  else if (stop.immediate === EXIT) console.log(`task ${task.number} exited with ${cpu.x[0]}`);
  else throw new Error(`task ${task.number} stopped: ${stop.reason}`);
}
console.log(`the UART printed ${printed}`);
