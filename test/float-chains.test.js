// Random chains on ordinary numbers with IXC set. On random bits, guards fail and the host's arithmetic never runs.
import { expect, test } from 'vitest';
import { problemWith } from './support/chains.js';
import { fillFloats, isFloatingPoint, IXC, randomFpcr } from './support/floats.js';
import { LENGTHS } from './support/machine.js';
import { POOLS, randomOf, stateForPrograms } from './support/programs.js';
import { Random } from './support/random.js';

const SEEDS = Number(process.env.SEEDS ?? 16);
const FIRST_SEED = Number(process.env.FIRST_SEED ?? 0);

const COMMON = /^(fn?m(ul|la|ls|add?|sub)|fadd|fsub|fdiv|fneg|fabs|fm(ax|in)(nm)?|fcm\w\w?|fcsel|fcvt\w*|scvtf) /;
const MOVES = /^(mov|dup|sel|zip\d|uzp\d|trn\d|ext|rev\w*|and|bsl|whilel[to]|ptrue|cs(el|et)|(ld|st)(r|p|1[hwd]?)) /;

/** The instructions of some pools that name no lanes of another size. */
function poolsFor(letter, hasSve) {
  const others = new RegExp(`(\\.\\d*| )[${'bhsd'.replace(letter, '')}](\\d+|\\b)`);
  const all = [...POOLS.advsimd, ...(hasSve ? POOLS.sve : []), ...POOLS.scalar, ...POOLS.memory];
  const fitting = all.filter(({ text }, i) => /\b[zp]\d/.test(text) === hasSve || (hasSve && i % 4 === 0));
  const sized = fitting.filter(({ text }) => !others.test(text));
  const matching = (pattern) => sized.filter(({ text }) => pattern.test(text));
  const common = matching(COMMON);
  const floats = (pool) => pool.filter(({ text }) => isFloatingPoint(text));
  return [common, common, common, floats(sized), floats(fitting), matching(MOVES), matching(MOVES), sized];
}

test.each(Object.entries({ h: 16, s: 32, d: 64 }))(
  'on %s lanes give the same state on every engine',
  (letter, bits) => {
    const pools = [false, true].map((hasSve) => poolsFor(letter, hasSve));
    for (let seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) {
      const random = new Random(seed * 64 + bits);
      const state = stateForPrograms(random, random.pick(random.chance(0.8) ? LENGTHS.slice(0, 4) : LENGTHS));
      const edges = random.pick([0, 0, 0.01]);
      for (const bytes of [...state.z.slice(0, 8), state.data]) fillFloats(random, bytes, bits, edges);
      state.set('fpsr', IXC);
      state.fpcr = randomFpcr(random, 0);
      const passes = random.pick([{}, {}, {}, { unrolling: false }, { registerForwarding: false }]);
      const draw = () => random.pick(random.pick(pools[seed & 1]));
      const lines = Array.from({ length: 2 + random.below(6) }, () => randomOf(random, draw));
      const problem = problemWith(lines, passes, state);
      if (problem) expect.fail(`seed ${seed}, ${state.vectorLength} bits, ${lines.join('; ')}\n${problem}`);
    }
  },
);
