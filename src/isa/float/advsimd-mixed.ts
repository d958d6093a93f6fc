/** AdvSIMD floating point that changes the lane size, or takes lanes in pairs. */
import { splat } from '../../ir/constants.js';
import { formatOf } from '../../ir/float/formats.js';
import { cast, everyNth, slice } from '../../ir/lanes.js';
import type { Value } from '../../ir/value.js';
import { UpperHalf } from '../advsimd/shapes.js';
import { define } from '../definition.js';
import { type Form, needing, RESERVED, simd } from '../form.js';
import type { Source } from '../lanewise.js';
import type { LaneOp } from '../meanings.js';
import { scalar, v, Vector, vLanes } from '../operands.js';
import type { Field, Fields } from '../pattern.js';
import type { Syntax } from '../syntax/syntax.js';
import { bfdot, bfmmla, fcadd, fcmla } from './across.js';
import * as lane from './meanings.js';
import { degrees, elementOf, lanewise, simdAt, vectorOf } from './shapes.js';

const bf16 = needing('bf16', simd);
const half = (size: number, Q: number, field: Field): Vector => (Q ? new UpperHalf(size, field) : v(size, 0, field));

define('Q: fcvtl fcvtl2', '0 Q 0 01110 0 sz 10000 10111 10 Rn Rd', ({ Q, sz, Rd, Rn }) =>
  lanewise(simd, lane.conversion(formatOf(16 << sz), formatOf(32 << sz)), v(2 + sz, 1, Rd), half(1 + sz, Q, Rn)),
);
define('Q: fcvtn fcvtn2', '0 Q 0 01110 0 sz 10000 10110 10 Rn Rd', ({ Q, sz, Rd, Rn }) =>
  lanewise(simd, lane.conversion(formatOf(32 << sz), formatOf(16 << sz)), half(1 + sz, Q, Rd), v(2 + sz, 1, Rn)),
);
define('Q: bfcvtn bfcvtn2', '0 Q 0 01110 10 10000 10110 10 Rn Rd', ({ Q, Rd, Rn }) =>
  lanewise(bf16, lane.bfcvt, half(1, Q, Rd), v(2, 1, Rn)),
);
define('Q: fcvtxn fcvtxn2', '0 Q 1 01110 01 10000 10110 10 Rn Rd', ({ Q, Rd, Rn }) =>
  lanewise(simd, lane.fcvtx, half(2, Q, Rd), v(3, 1, Rn)),
);
define('fcvtxn', '01 1 11110 01 10000 10110 10 Rn Rd', ({ Rd, Rn }) =>
  lanewise(simd, lane.fcvtx, scalar(2, Rd), scalar(3, Rn)),
);

/** An operand that is written one way, and gives other lanes than that says. */
function reading(syntax: Syntax, read: () => Value): Source {
  return { print: (word, address) => syntax.print(word, address), parse: (cursor) => syntax.parse(cursor), read };
}

/** Adds products of 16-bit lanes to single precision. `factor` makes a source that is a vector. */
function widening(names: string, pattern: string, feature: 'fp16fml' | 'bf16', ops: LaneOp[], factor: Factor): void {
  define(names, `${pattern} Rn Rd`, (f) => {
    const m = f.H ? elementOf(vLanes(1, f.Rm), f) : factor(f, f.Rm);
    return lanewise(needing(feature, simd), ops[f.S ?? 0], v(2, f.Q ?? 1, f.Rd), factor(f, f.Rn), m);
  });
}

type Factor = (f: Fields, field: Field) => Source;

for (const [names, U] of [['S: fmlal fmlsl', 0] as const, ['S: fmlal2 fmlsl2', 1] as const]) {
  const factor: Factor = ({ Q }, field) =>
    reading(vectorOf(2 << Q, 1, field), () => slice(v(1, Q, field).value, U * (2 << Q), 2 << Q));
  widening(names, `0 Q ${U} 01110 S 01 Rm 11 ${1 - U} 011`, 'fp16fml', [lane.fmlal, lane.fmlsl], factor);
  widening(names, `0 Q ${U} 01111 10 L:2 Rm:4 ${U} S 00 H 0`, 'fp16fml', [lane.fmlal, lane.fmlsl], factor);
}

const alternate: Factor = ({ T }, field) => reading(v(1, 1, field), () => everyNth(v(1, 1, field).value, 2, T));
widening('T: bfmlalb bfmlalt', '0 T 1 01110 11 0 Rm 111111', 'bf16', [lane.bfmlal], alternate);
widening('T: bfmlalb bfmlalt', '0 T 0 01111 11 L:2 Rm:4 1111 H 0', 'bf16', [lane.bfmlal], alternate);

/** A pair of lanes that an index chooses, repeated across a vector. */
function indexedPair(size: number, suffix: string, f: Fields): Source {
  const pair = elementOf(new Vector(f.Rm, 16 << size, 'v', suffix, 8 >> size), f);
  return reading(pair, () => cast(splat(pair.read(), (4 << f.Q) >> size), 16 << size, 8 << size));
}

define('bfdot', '0 Q 1 01110 01 0 Rm 111111 Rn Rd', ({ Q, Rd, Rn, Rm }) =>
  lanewise(bf16, bfdot, v(2, Q, Rd), v(1, Q, Rn), v(1, Q, Rm)),
);
define('bfdot', '0 Q 0 01111 01 L Rm 1111 H 0 Rn Rd', (f) =>
  lanewise(bf16, bfdot, v(2, f.Q, f.Rd), v(1, f.Q, f.Rn), indexedPair(1, '.2h', f)),
);
define('bfmmla', '0 1 1 01110 01 0 Rm 111011 Rn Rd', ({ Rd, Rn, Rm }) =>
  lanewise(bf16, bfmmla, v(2, 1, Rd), v(1, 1, Rn), v(1, 1, Rm)),
);

function complex(op: typeof fcmla, quarterTurns: number, size: number, f: Fields, m: Source): Form | undefined {
  if (size === 0 || (size === 3 && !f.Q)) return RESERVED;
  const [d, n] = [v(size, f.Q, f.Rd), v(size, f.Q, f.Rn)];
  return lanewise(simdAt(size, 'fcma'), op(quarterTurns), d, n, m, degrees(quarterTurns));
}

define('fcadd', '0 Q 1 01110 size 0 Rm 111 rot:1 01 Rn Rd', (f) =>
  complex(fcadd, f.rot * 2 + 1, f.size, f, v(f.size, f.Q, f.Rm)),
);
define('fcmla', '0 Q 1 01110 size 0 Rm 110 rot 1 Rn Rd', (f) => complex(fcmla, f.rot, f.size, f, v(f.size, f.Q, f.Rm)));
define('fcmla', '0 Q 1 01111 01 L Rm 0 rot 1 0 0 Rn Rd', (f) =>
  f.Q ? RESERVED : complex(fcmla, f.rot, 1, f, indexedPair(1, '.h', f)),
);
define('fcmla', '0 Q 1 01111 01 L Rm 0 rot 1 H 0 Rn Rd', (f) =>
  f.Q ? complex(fcmla, f.rot, 1, f, indexedPair(1, '.h', f)) : RESERVED,
);
define('fcmla', '0 Q 1 01111 10 0 Rm 0 rot 1 H 0 Rn Rd', (f) =>
  f.Q ? complex(fcmla, f.rot, 2, f, indexedPair(2, '.s', f)) : RESERVED,
);
