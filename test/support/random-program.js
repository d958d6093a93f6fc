// Random programs with branches, calls, faults, a device and self-modification.
import { DATA } from './machine.js';
import { randomInstruction, stateForPrograms } from './programs.js';

export const DEVICE = 0x900_0000;
const CONDITIONS = 'eq ne cs cc mi pl vs vc hi ls ge lt gt le'.split(' ');

export function randomProgram(random, pools) {
  const labels = 2 + random.below(7);
  const label = () => `L${random.below(labels)}`;
  const x = () => `${random.pick('xw')}${random.below(4)}`;
  const compare = (width = random.pick('xw')) =>
    `${random.pick(['cmp', 'cmn', 'tst'])} ${width}${random.below(4)}, ${width}${random.below(4)}`;
  const specials = [
    () => `b.${random.pick(CONDITIONS)} ${label()}`,
    () => `${compare()}; b.${random.pick(CONDITIONS)} ${label()}`,
    () => `add x10, x10, #1; tbnz x10, #${random.below(3)}, ${label()}`,
    () => `add x11, x11, #1; tst x11, #${2 ** (1 + random.below(4)) - 1}; b.ne ${label()}`,
    () => `${random.pick(['cbz', 'cbnz'])} ${x()}, ${label()}`,
    () => `ccmp x0, x1, #${random.below(16)}, ${random.pick(CONDITIONS)}`,
    () => `cinc x2, x2, ${random.pick(CONDITIONS)}`,
    () => `bl F${random.below(2)}`,
    () => `adr x9, ${label()}; adr x8, ${label()}; csel x9, x9, x8, ${random.pick(CONDITIONS)}; br x9`,
    () => `whilelo p${random.below(3)}.${random.pick('bhsd')}, x10, x11`,
    () => `ptrue p${random.below(3)}.${random.pick('bhsd')}`,
    // Now and then this reads past the data, or from the device.
    () => `add x12, x12, #0x90; and x12, x12, #0x1fff; ldr x1, [x23, x12]`,
    () => `tst x10, #15; csel x9, x24, x20, eq; ${random.pick(['ldr', 'str'])} w2, [x9]`,
    // This changes the immediate of the instruction at `patched`.
    () => `tst x11, #31; b.ne 1f; adr x9, patched; ldr w8, [x9]; eor w8, w8, #0x400; str w8, [x9]; 1:`,
  ];
  const lines = (count) => Array.from({ length: count }, () => randomInstruction(random, pools));
  const stretch = (n) => [
    `L${n}:`,
    ...Array.from({ length: 1 + random.below(6) }, () => (random.chance(0.45) ? random.pick(specials)() : lines(1)[0])),
  ];
  return [
    ...Array.from({ length: labels }, (_, n) => stretch(n)).flat(),
    'patched: add x3, x3, #2; add x11, x11, #1; b L0',
    ...[0, 1].flatMap((n) => [`F${n}:`, ...lines(1 + random.below(3)), 'ret']),
  ];
}

export function startOfProgram(random, vectorLength) {
  const start = stateForPrograms(random, vectorLength);
  for (const [register, value] of Object.entries({ x10: 0, x11: 20, x12: 0, x23: DATA + 0x100, x24: DEVICE }))
    start.set(register, value);
  return start;
}
