// Random embedders, whose hooks do all that docs/hooks.md allows, on every tier and on a plain model.
import { assemble, Cpu, Memory } from 'a64jit';
import { expect, test } from 'vitest';
import { TIERS } from './support/guest.js';
import { Model } from './support/model.js';
import { Random } from './support/random.js';

const SEEDS = Number(process.env.SEEDS ?? 40);
const FIRST_SEED = Number(process.env.FIRST_SEED ?? 0);
/** The code lies across the end of a page. X10 and X11 point at RAM, and X12 at a page that is mapped on demand. */
const [CODE, DATA, LATE] = [0x10fd0n, 0x20000n, 0x30000n];
const LENGTH = 24;
const addressOf = (index) => CODE + BigInt(index * 4);
const LEAF = addressOf(LENGTH + 1);

function randomInstruction(random) {
  const [d, n, base] = [random.below(4), random.below(4), random.pick([10, 10, 11, 11, 12])];
  const [target, imm] = [addressOf(random.below(LENGTH)), random.below(3)];
  const add = [`add x${d}, x${n}, #${imm + 1}`, { d, n, imm: imm + 1 }];
  const tbz = [`tbz x${n}, #${imm}, ${target}`, { n, imm, target }];
  const [text, operands] = random.pick([
    ...[add, add, add, add, add, add, tbz, tbz],
    ...['ldr', 'str', 'ldr', 'str'].map((op) => [`${op} x${d}, [x${base}]`, { d, n: base }]),
    [`ldxr x${d}, [x10]`, { d, n: 10 }],
    [`stxr w4, x${d}, [x10]`, { d, n: 10, status: 4 }],
    [`bl ${LEAF}`, { target: LEAF }],
    random.pick([[`svc #${imm}`, { imm }], ['irg x0, x0', {}], [`mrs x${d}, cntvct_el0`, { d }], add]),
  ]);
  return { text, ...operands };
}

function randomCode(random) {
  const instructions = [
    ...Array.from({ length: LENGTH }, () => randomInstruction(random)),
    { text: `b ${CODE}`, target: CODE },
    { text: 'add x5, x5, #1', d: 5, n: 5, imm: 1 },
    { text: 'ret' },
  ];
  const wordOf = (text, address) => (text.startsWith('irg') ? 0x9ac01000 : assemble(text, { address })[0]);
  return new Map(
    instructions.map((each, index) => [
      addressOf(index),
      { ...each, op: each.text.split(' ')[0], word: wordOf(each.text, addressOf(index)) },
    ]),
  );
}

function realMachine(code, options) {
  const cpu = new Cpu({
    memory: new Memory({ capacity: 2 ** 21, trackWrites: options.trackWrites }),
    ...options.tier,
    verify: true,
  });
  const { memory } = cpu;
  memory.map(CODE & -4096n, 0x2000, 'rx');
  memory.map(DATA, 0x1000, 'rw');
  memory.write(
    CODE,
    Uint32Array.from(code.values(), ({ word }) => word),
  );
  let isMapped;
  return {
    cpu,
    poke: (address, value) => memory.write(address, BigUint64Array.of(value)),
    peek: (address) => new BigUint64Array(memory.read(address, 8).buffer)[0],
    setMapped(maps) {
      try {
        isMapped = memory.read(LATE, 1).length > 0;
      } catch {
        isMapped = false;
      }
      if (!maps) memory.unmap(LATE, 0x1000);
      else if (!isMapped) memory.map(LATE, 0x1000, 'rw');
    },
  };
}

function modelMachine(code) {
  const cpu = new Model(code, new Map([DATA, DATA + 16n].map((address) => [address, 0n])));
  return {
    cpu,
    poke: (address, value) => cpu.poke(address, value),
    peek: (address) => cpu.ram.get(address),
    setMapped: (maps) => (maps ? cpu.ram.set(LATE, cpu.ram.get(LATE) ?? 0n) : cpu.ram.delete(LATE)),
  };
}

/** All that an embedder sees. Its choices come from one stream, so the first difference spoils the rest. */
function history(seed, { cpu, poke, peek, setMapped }) {
  const random = new Random(seed);
  const [log, removers] = [[], []];
  const mischief = random.pick([0.002, 0.02, 0.15]);
  let [depth, snapshot] = [0, undefined];
  const anywhere = () => addressOf(random.below(LENGTH));

  const callLeaf = () => {
    const [pc, link] = [cpu.pc, cpu.x[30]];
    try {
      depth++;
      cpu.call(LEAF, { maxInstructions: 9 });
    } catch (error) {
      log.push(`call: ${error.stop?.reason ?? error.message}`);
      [cpu.pc, cpu.x[30]] = [pc === cpu.pc ? pc : anywhere(), link];
    } finally {
      depth--;
    }
  };
  const always = [
    () => (cpu.pc = anywhere()),
    () => cpu.stop(),
    () => (cpu.x[random.below(4)] += 1n),
    () => poke(random.pick([DATA, DATA + 16n]), random.chance(0.5) ? peek(DATA) : BigInt(random.below(99))),
    () => removers.length < 6 && addHook(),
    () => removers.splice(random.below(removers.length || 1), 1)[0]?.(),
    () => {
      throw new Error('thrown');
    },
  ];
  const betweenInstructions = [
    ...always,
    () => depth < 2 && callLeaf(),
    () => setMapped(false),
    () => depth === 0 && snapshot && cpu.restore(snapshot),
  ];

  function addHook() {
    const event = random.pick([
      'instruction',
      'instruction',
      'block',
      'block',
      'read',
      'write',
      'svc',
      'unsupported',
      'fault',
    ]);
    const isOnData = ['read', 'write', 'fault'].includes(event);
    const from = isOnData ? random.pick([DATA, DATA + 16n, LATE]) : anywhere();
    const range = random.chance(0.4) ? {} : { from, to: from + BigInt(4 + 4 * random.below(3)) };
    const handler = (first, ...rest) => {
      log.push(`${event} ${first.address ?? first} ${rest} at ${cpu.pc}: ${cpu.x.subarray(0, 6)}`);
      if (event === 'fault' && random.chance(0.7)) return (setMapped(true), true);
      if (random.chance(mischief)) random.pick(event === 'read' || event === 'write' ? always : betweenInstructions)();
      return event === 'fault' || random.chance(0.05) ? false : undefined;
    };
    removers.push(cpu.on(event, handler, range));
  }

  cpu.x.set([DATA, DATA + 16n, LATE], 10);
  [cpu.pc, cpu.x[30]] = [CODE, CODE];
  for (let hooks = random.below(4); hooks >= 0; hooks--) addHook();
  for (let run = 0; run < 60; run++) {
    const until = random.chance(0.2) ? [random.pick([anywhere(), cpu.pc])] : [];
    try {
      const stop = cpu.run({ maxInstructions: random.pick([1, 2, 9, 80, 300]), until, resume: random.chance(0.5) });
      log.push(`${stop.reason} after ${stop.instructions}`);
      if (stop.reason === 'unsupported') cpu.pc += 4n;
      if (stop.reason === 'fault') setMapped(true);
    } catch (error) {
      log.push(error.message);
    }
    log.push(`at ${cpu.pc}: ${cpu.x.subarray(0, 6)} ${peek(DATA)}`);
    if (random.chance(0.1)) snapshot = cpu.snapshot();
    if (random.chance(0.25)) random.pick(betweenInstructions.filter((_, index) => index !== always.length - 1))();
  }
  return log;
}

test.each(Object.keys(TIERS))('random embedders see of %s what they see of the model', (tier) => {
  for (let seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) {
    const code = randomCode(new Random(seed));
    const expected = history(seed, modelMachine(code));
    const actual = history(seed, realMachine(code, { tier: TIERS[tier], trackWrites: seed % 2 === 1 }));
    const at = Math.max(
      expected.findIndex((line, index) => line !== actual[index]),
      0,
    );
    const listing = [...code].map(([address, { text }]) => `${address}: ${text}`).join('\n');
    expect(actual.slice(Math.max(at - 6, 0), at + 1), `seed ${seed}\n${listing}\n`).toEqual(
      expected.slice(Math.max(at - 6, 0), at + 1),
    );
    expect(actual.length).toBe(expected.length);
  }
});
