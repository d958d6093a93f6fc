import { times } from '../../../runtime/bits.js';
import { and, ne, neg, not, or, shl, sub } from '../../ir/arithmetic.js';
import { everyNth, laneOf, permute, repeatLanes, slice, unpack } from '../../ir/lanes.js';
import { laneType, type Value } from '../../ir/value.js';
import { type AddressMode, withOffset } from '../base/addressing.js';
import { define } from '../definition.js';
import { type Form, needing, RESERVED, sve, sve2 } from '../form.js';
import { andNot } from '../meanings.js';
import { governing, type Predicate, VectorList, z, zWhole } from '../operands.js';
import type { Fields } from '../pattern.js';
import { load, probe, readFfr, writeFfr } from '../state.js';
import { immediate } from '../syntax/numbers.js';
import {
  scalarPlusScalar,
  scalarPlusVector,
  scalarPlusVectors,
  vectorPlusImmediate,
  vectorPlusScalar,
} from './addressing.js';
import { eachSize } from './shapes.js';

/** The sizes of a lane in memory and in the register. */
interface DataType {
  readonly msz: number;
  readonly size: number;
  readonly signed: boolean;
}

/** Which lanes may fault: all, only the first active one, or none. */
type Faults = 'all' | 'first' | 'none';

function decodeType(dtype: number): DataType {
  const [high, low] = [dtype >> 2, dtype & 3];
  return high <= low ? { msz: high, size: low, signed: false } : { msz: 3 - high, size: 3 - low, signed: true };
}

const suffixOf = ({ msz, signed }: Omit<DataType, 'size'>): string => (signed ? 's' : '') + 'bhwd'[msz];
const byType = (stem: string): string => `dtype: ${times(16, (dtype) => stem + suffixOf(decodeType(dtype))).join(' ')}`;

/** Stops before the first active lane that cannot be loaded, and clears FFR from there on. Returns the lanes to load. */
function lanesThatLoad(g: Predicate, address: Value, msz: number, faults: Faults): Value {
  const exempt = faults === 'first' ? and(g.bits, neg(g.bits)) : 0;
  const refused = andNot(and(g.bits, g.pack(not(probe(address, 8 << msz, g.lanes)))), exempt);
  const before = andNot(sub(refused, 1), refused);
  writeFfr(and(readFfr(), before));
  return and(g.active, unpack(and(before, g.everyLane), g.lanes, g.stride));
}

function loadVector(
  { Zt, Pg }: Fields,
  { msz, size, signed }: DataType,
  mode: AddressMode,
  faults: Faults = 'all',
  build = sve,
): Form {
  const [t, g] = [z(size, Zt), governing(size, Pg, 'z')];
  return build([new VectorList(t, 1), g, mode.syntax], () => {
    const address = mode.address();
    const mask = faults === 'all' ? g.active : lanesThatLoad(g, address, msz, faults);
    t.write(load(address, laneType(8 << msz, signed), t.lanes, { mask }));
  });
}

for (const [stem, bits, faults] of [
  ['ld1', '010', 'all'],
  ['ldff1', '011', 'first'],
] as const) {
  define(byType(stem), `1010010 dtype Rm ${bits} Pg Rn Zt`, (f) => {
    const type = decodeType(f.dtype);
    return loadVector(f, type, scalarPlusScalar(f, type.msz, faults === 'first'), faults);
  });
}
for (const [stem, bit, faults] of [
  ['ld1', '0', 'all'],
  ['ldnf1', '1', 'none'],
] as const) {
  define(byType(stem), `1010010 dtype ${bit} imm:4 101 Pg Rn Zt`, (f) => {
    const type = decodeType(f.dtype);
    return loadVector(f, type, scalarPlusVectors(f, type.size - type.msz), faults);
  });
}

function loadStructures({ msz, num, Zt, Pg }: Fields, mode: AddressMode): Form {
  const [list, g, count] = [new VectorList(z(msz, Zt), num + 1), governing(msz, Pg, 'z'), num + 1];
  return sve([list, g, mode.syntax], () => {
    const loaded = load(mode.address(), laneType(g.esize, false), g.lanes * count, {
      mask: repeatLanes(g.active, count),
    });
    list.registers.forEach((t, i) => t.write(everyNth(loaded, count, i)));
  });
}

const STRUCTURES = `num msz: ${eachSize('ldnt1 ld2 ld3 ld4')}`;
define(STRUCTURES, '1010010 msz num Rm 110 Pg Rn Zt', (f) => loadStructures(f, scalarPlusScalar(f, f.msz)));
define(STRUCTURES, '1010010 msz num 0 imm:4 111 Pg Rn Zt', (f) =>
  loadStructures(f, scalarPlusVectors(f, 0, f.num + 1)),
);

define(byType('ld1r'), '1000010 dtype:2 1 imm:6 1 dtype:2 Pg Rn Zt', ({ dtype, imm, Pg, Rn, Zt }) => {
  const { msz, size, signed } = decodeType(dtype);
  const [t, g, mode] = [
    z(size, Zt),
    governing(size, Pg, 'z'),
    withOffset(Rn, imm, immediate(imm, { scale: 1 << msz })),
  ];
  return sve([new VectorList(t, 1), g, mode.syntax], () =>
    g.govern(t, load(mode.address(), laneType(8 << msz, signed), 1, { mask: ne(g.bits, 0) })),
  );
});

/** Loads 128 bits, or 256 if `op` is set, and repeats them as often as they fit whole. */
function loadReplicated({ msz, op, Zt, Pg }: Fields, mode: AddressMode): Form {
  const [t, g, lanes] = [z(msz, Zt), governing(msz, Pg, 'z'), (16 << op) >> msz];
  const run = (): void => {
    const loaded = load(mode.address(), t.type(false), lanes, { mask: slice(g.active, 0, lanes) });
    t.write(permute([loaded], t.lanes, (i) => (i < t.lanes - (t.lanes % lanes) ? i % lanes : -1)));
  };
  return (op ? needing('f64mm', sve) : sve)([new VectorList(t, 1), g, mode.syntax], run, { minimumLength: 128 << op });
}

const REPLICATED = `op msz: ${eachSize('ld1rq ld1ro')}`;
define(REPLICATED, '1010010 msz 0 op Rm 000 Pg Rn Zt', (f) => loadReplicated(f, scalarPlusScalar(f, f.msz)));
define(REPLICATED, '1010010 msz 0 op 0 imm:4 001 Pg Rn Zt', (f) =>
  loadReplicated(f, withOffset(f.Rn, f.imm, immediate(f.imm, { signed: true, scale: 16 << f.op }))),
);

define('ldr', '1000010110 imm:6 010 imm:3 Rn Zt', (f) => {
  const [t, mode] = [zWhole(f.Zt), scalarPlusVectors(f, 0)];
  return sve([t, mode.syntax], () => t.writeAs(8, load(mode.address(), laneType(8, false), t.lanes * 8)));
});

define('ldr', '1000010110 imm:6 000 imm:3 Rn 0 Pt', (f) => {
  const [t, mode] = [governing(0, f.Pt), scalarPlusVectors(f, 3)];
  return sve([t, mode.syntax], () => {
    const bytes = load(mode.address(), laneType(8, false), t.lanes / 8);
    t.write(times(bytes.lanes, (i) => shl(laneOf(bytes, i), i * 8)).reduce(or));
  });
});

function gather(f: Fields, size: number, mode: AddressMode, build = sve): Form | undefined {
  const { msz, U, ff, scaled } = f;
  if (msz > size - (1 - U) || (scaled && msz === 0)) return RESERVED;
  return loadVector(f, { msz, size, signed: !U }, mode, ff ? 'first' : 'all', build);
}

const gatherNames = (stem: string): string => times(8, (i) => stem + suffixOf({ msz: i & 3, signed: i < 4 })).join(' ');
const GATHERS = `ff U msz: ${gatherNames('ld1')} ${gatherNames('ldff1')}`;
const NON_TEMPORAL_GATHERS = `U msz: ${gatherNames('ldnt1')}`;

define(GATHERS, '1 sz 00010 msz xs scaled Zm 0 U ff Pg Rn Zt', (f) =>
  gather(f, 2 + f.sz, scalarPlusVector(f, 2 + f.sz, f.scaled * f.msz)),
);
define(GATHERS, '1100010 msz 1 scaled Zm 1 U ff Pg Rn Zt', (f) =>
  gather(f, 3, scalarPlusVector(f, 3, f.scaled * f.msz)),
);
define(GATHERS, '1 sz 00010 msz 01 imm:5 1 U ff Pg Zn Zt', (f) =>
  gather(f, 2 + f.sz, vectorPlusImmediate(f, 2 + f.sz, f.msz)),
);
define(NON_TEMPORAL_GATHERS, '1000010 msz 00 Rm 10 U Pg Zn Zt', (f) => gather(f, 2, vectorPlusScalar(f, 2), sve2));
define(NON_TEMPORAL_GATHERS, '1100010 msz 00 Rm 1 U 0 Pg Zn Zt', (f) => gather(f, 3, vectorPlusScalar(f, 3), sve2));
