// One instruction with a start state, and the ways of running it that must all agree with QEMU.
import { CODE, DATA, DATA_SIZE, loadCode, newMachine, randomState, State } from '../support/machine.js';
import { fillFloats, isFloatingPoint, IXC, randomFpcr } from '../support/floats.js';
import { Random, setLane } from '../support/random.js';

const WIDTHS = { b: 8, h: 16, s: 32, d: 64, q: 64 };
const numberOf = (register) => (register.endsWith('sp') ? 31 : Number(/\d+/.exec(register)?.[0] ?? -1));

/** Aims an instruction's address at the data area, and now and then across one of its ends. */
function aimAtData(random, state, text) {
  const [, base, rest] = /\[(x\d+|sp|z\d+\.[sd])([^\]]*)\]/.exec(text) ?? [];
  if (!base || text.startsWith('adr ')) return;
  const bytes = state.vectorLength / 8;
  const isAtomic = /^(cas|swp|ld(a|l|x|clr|eor|set|[su]m)|st(l|x|add|clr|eor|set|[su]m))/.test(text);
  // QEMU gives up on a first-fault load at any page boundary, as the architecture allows, so those stay off the middle one.
  const nearEdge = random.chance(0.15) && !isAtomic && !/^ld[fn]f/.test(text);
  let target = nearEdge ? DATA + DATA_SIZE - random.below(2 * bytes) : DATA + 0x600 + random.below(0x400);
  if (isAtomic || base === 'sp') target &= -16;

  const fillOffsets = (register, from) => {
    const bits = WIDTHS[register.at(-1)];
    for (let lane = 0; lane < state.vectorLength / bits; lane++)
      setLane(state.z[numberOf(register)], lane, bits, BigInt(from + random.below(64)));
  };
  const [, index] = /^, ([xw]\d+|z\d+\.[sd])/.exec(rest) ?? [];
  const from = /sxtw/.test(rest) || (index?.[0] !== 'w' && !/uxtw/.test(rest) && base[0] !== 'z') ? -32 : 0;
  if (index?.[0] === 'z') fillOffsets(index, from);
  else if (index)
    state.scalars[numberOf(index)] =
      BigInt(from + random.below(64)) ^ (index[0] === 'w' ? BigInt(random.word()) << 32n : 0n);

  const offset =
    Number(/^, #(-?\d+)/.exec(rest)?.[1] ?? 0) *
    (/^(ld|st)r z.*mul vl/.test(text)
      ? bytes
      : /^(ld|st)r p.*mul vl/.test(text)
        ? bytes / 8
        : /mul vl/.test(text)
          ? 0
          : 1);
  if (base[0] === 'z') fillOffsets(base, target - offset);
  else if (numberOf(base) !== numberOf(index ?? 'none')) state.scalars[numberOf(base)] = BigInt(target - offset);
  else state.scalars[numberOf(base)] = 0n;
  if (text.startsWith('cas') && random.chance(0.5)) {
    const expected = numberOf(text.split(/[ ,]/)[1]);
    const bits = text.includes(' x') ? 64 : 32;
    for (const lane of [0, 1])
      setLane(
        state.data.subarray(target - DATA),
        lane,
        bits,
        expected < 0 || expected + lane > 30 ? 0n : state.scalars[expected + lane],
      );
  }
}

/** Makes two counters close, so that a WHILE ends within the vector. */
function bringClose(random, state, text) {
  const [first, second] = [...text.matchAll(/\b[xw](\d+)/g)].map(([, n]) => Number(n)).slice(-2);
  const apart = BigInt(random.below(state.vectorLength / 2) - state.vectorLength / 4) >> BigInt(random.below(5));
  if (second !== undefined && random.chance(0.7)) state.scalars[second] = state.scalars[first] + apart;
}

/**
 * The conditions that a floating-point form is tried in: how many of its lanes are edge cases, and whether it rounds to
 * nearest with IXC set, as generated code expects. A single odd lane tests the guards best.
 */
const FLOAT_CONDITIONS = [
  { edges: () => 0.8, isUsual: false },
  { edges: () => 0, isUsual: true },
  { edges: (lanes) => 0.7 / lanes, isUsual: true },
  { edges: () => 0.1, isUsual: false },
];

function setFloats(random, state, text, { edges, isUsual }) {
  const operands = [...text.matchAll(/\b(?:([hsd])(\d+)|[vz](\d+)\.\d*([hsd]))/g)];
  for (const [, scalarLetter, scalarNumber, number = scalarNumber, letter = scalarLetter] of operands) {
    const isInteger = /^([su]cvtf|fexpa)/.test(text) && random.chance(0.7);
    const bits = text.startsWith('bf') && random.chance(0.7) ? 32 : WIDTHS[letter];
    const lanes = scalarLetter ? 1 : (text.includes(' z') ? state.vectorLength : 128) / bits;
    if (!isInteger) fillFloats(random, state.z[number], bits, edges(lanes));
  }
  if (text.startsWith('fscale')) random.fillLanes(state.z[numberOf(text.split(' ').at(-1))], WIDTHS[text.at(-1)]);
  // Random operands are seldom equal, and seldom cancel.
  if (operands.length > 1 && random.chance(0.15)) {
    const [from, to] = operands.slice(-2).map(([name]) => state.z[numberOf(name)]);
    to.set(from);
  }
  state.fpcr = isUsual ? (random.chance(0.5) ? 0 : randomFpcr(random, 0)) : randomFpcr(random);
  state.set('fpsr', isUsual ? IXC : 0);
}

/** The states that a case starts from: one, or for floating point `rounds` in each of its conditions. */
export function statesFor({ text, vectorLength, seed }, rounds = 1) {
  const random = new Random(seed);
  if (!isFloatingPoint(text)) return [randomStateFor(random, text, vectorLength)];
  return Array.from({ length: rounds * FLOAT_CONDITIONS.length }, (_, i) => {
    const state = randomStateFor(random, text, vectorLength);
    setFloats(random, state, text, FLOAT_CONDITIONS[i % FLOAT_CONDITIONS.length]);
    return state;
  });
}

function randomStateFor(random, text, vectorLength) {
  const widths = [...text.matchAll(/(?:\.\d*| )([bhsdq])(?:\d+|\b)/g)].map(([, letter]) => WIDTHS[letter]);
  const registers = [...text.matchAll(/\b[bhsdqvz](\d+)/g)].flatMap(([, n]) =>
    [0, 1, 2].map((more) => (Number(n) + more) % 32),
  );
  const state = randomState(random, vectorLength, widths.length > 0 ? widths : undefined, registers);
  if (/^(while|cterm|c?cmp|subs)/.test(text)) bringClose(random, state, text);
  // QEMU ignores the top byte of a branch target, as Linux sets it up to.
  if (/^(br|blr|ret)\b/.test(text))
    state.scalars[numberOf(/x\d+|$/.exec(text)[0] || 'x30')] = BigInt(0x3000_0000 + random.below(2 ** 20) * 4);
  // QEMU 10 misreads the predicate of a contiguous first-fault load unless one of its first eight bits is active.
  if (/^ld[fn]f(?!.*\[.*z\d)/.test(text)) state.p[numberOf(/p\d/.exec(text)[0])][0] |= 1;
  aimAtData(random, state, text);
  return state;
}

/** Whether QEMU 10 gets this case wrong: WHILEWR or WHILERW on pointers that are less than one element apart. */
export function hitsPointerBug(text, state) {
  const [, order, letter, a, b] = /^while(wr|rw) p\d+\.(\w), (\w+), (\w+)/.exec(text) ?? [];
  const valueOf = (register) => (register === 'xzr' ? 0n : state.get(register));
  const apart = order ? valueOf(b) - valueOf(a) : 0n;
  const distance = order === 'rw' && apart < 0n ? -apart : apart;
  return distance > 0n && distance < WIDTHS[letter] / 8;
}

/** The outcome of a case as `{ reason, state }`, from what the harness reports. */
export function outcomeUnderQemu({ text }, before, { reason, state }) {
  const hasMoved = state.get('pc') !== BigInt(CODE);
  // QEMU 10 leaves the bits above 128 alone after these two.
  if (hasMoved && /^shll|^ld\d \{.*\}\[/.test(text)) {
    const first = numberOf(/v\d+/.exec(text)[0]);
    for (let n = 0; n < (text.startsWith('ld') ? Number(text[2]) : 1); n++) state.z[(first + n) % 32].fill(0, 16);
  }
  // An instruction that faults may have done part of its work under QEMU. Here it has done none.
  return hasMoved ? { reason: 'end', state } : { reason, state: before };
}

const single = (cpu) => cpu.step();

/** The last translation, which the other states of its case use again. */
let last = {};

function translated(cpu, word) {
  if (last.cpu !== cpu || last.word !== word) last = { cpu, word, block: cpu.translate([word]) };
  return last.block;
}

/** A form's first word is interpreted, and it has a shared function after that. A step compiles a region. */
const WAYS = {
  interpreter: { step: single },
  compiled: {
    'first execute': (cpu, word) => cpu.execute([word]),
    execute: (cpu, word) => cpu.execute([word]),
    translate: (cpu, word) => translated(cpu, word).run(),
    region: single,
    'region again': single,
  },
};

const machines = new Map();

/** Runs a word from each state in every way that matches, and yields `{ way, index, reason, state }` for each. */
export function* outcomes({ word }, states, engines, ways = /./) {
  for (const engine of engines) {
    if (!machines.has(engine)) machines.set(engine, newMachine({ engine, compileThreshold: 0 }));
    const cpu = machines.get(engine);
    loadCode(cpu, [word]);
    last = {};
    for (const [way, run] of Object.entries(WAYS[engine] ?? WAYS.compiled)) {
      if (!ways.test(way)) continue;
      for (const [index, before] of states.entries()) {
        cpu.execute([0xd5033f5f]); // clrex
        before.applyTo(cpu);
        const { reason, instructions } = run(cpu, word);
        yield { way: `${engine}, ${way}`, index, reason: instructions === 1 ? 'end' : reason, state: State.of(cpu) };
      }
    }
  }
}
