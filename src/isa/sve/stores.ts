/** Stores and prefetches. */
import { times } from '../../../runtime/bits.js';
import { bitsOf } from '../../ir/arithmetic.js';
import { concat, interleave, repeatLanes } from '../../ir/lanes.js';
import { type AddressMode, prefetchNames } from '../base/addressing.js';
import { define } from '../definition.js';
import { type Form, RESERVED, sve, sve2 } from '../form.js';
import { governing, VectorList, z, zWhole } from '../operands.js';
import type { Fields } from '../pattern.js';
import { store } from '../state.js';
import { named } from '../syntax/numbers.js';
import {
  scalarPlusScalar,
  scalarPlusVector,
  scalarPlusVectors,
  vectorPlusImmediate,
  vectorPlusScalar,
} from './addressing.js';
import { eachSize } from './shapes.js';

function storeVectors(
  { msz, scaled, Zt, Pg }: Fields,
  size: number,
  mode: AddressMode,
  count = 1,
  build = sve,
): Form | undefined {
  if (msz > size || (scaled && msz === 0)) return RESERVED;
  const [list, g] = [new VectorList(z(size, Zt), count), governing(size, Pg)];
  return build([list, g, mode.syntax], () =>
    store(mode.address(), 8 << msz, interleave(...list.registers.map(({ value }) => value)), {
      mask: repeatLanes(g.active, count),
    }),
  );
}

const ST1 = `msz: ${eachSize('st1')}`;
define(ST1, '1110010 msz size Rm 010 Pg Rn Zt', (f) => storeVectors(f, f.size, scalarPlusScalar(f, f.msz)));
define(ST1, '1110010 msz size 0 imm:4 111 Pg Rn Zt', (f) =>
  storeVectors(f, f.size, scalarPlusVectors(f, f.size - f.msz)),
);

const STRUCTURES = `num msz: ${eachSize('stnt1 st2 st3 st4')}`;
define(STRUCTURES, '1110010 msz num Rm 011 Pg Rn Zt', (f) =>
  storeVectors(f, f.msz, scalarPlusScalar(f, f.msz), f.num + 1),
);
define(STRUCTURES, '1110010 msz num 1 imm:4 111 Pg Rn Zt', (f) =>
  storeVectors(f, f.msz, scalarPlusVectors(f, 0, f.num + 1), f.num + 1),
);

// In scatters, a set `sz` means 32-bit lanes.
define(ST1, '1110010 msz sz scaled Zm 1 xs 0 Pg Rn Zt', (f) =>
  storeVectors(f, 3 - f.sz, scalarPlusVector(f, 3 - f.sz, f.scaled * f.msz)),
);
define(ST1, '1110010 msz 0 scaled Zm 101 Pg Rn Zt', (f) =>
  storeVectors(f, 3, scalarPlusVector(f, 3, f.scaled * f.msz)),
);
define(ST1, '1110010 msz 1 sz imm:5 101 Pg Zn Zt', (f) =>
  storeVectors(f, 3 - f.sz, vectorPlusImmediate(f, 3 - f.sz, f.msz)),
);
define(`msz: ${eachSize('stnt1')}`, '1110010 msz sz 0 Rm 001 Pg Zn Zt', (f) =>
  storeVectors(f, 3 - f.sz, vectorPlusScalar(f, 3 - f.sz), 1, sve2),
);

define('str', '1110010110 imm:6 010 imm:3 Rn Zt', (f) => {
  const [t, mode] = [zWhole(f.Zt), scalarPlusVectors(f, 0)];
  return sve([t, mode.syntax], () => store(mode.address(), 8, t.as(8)));
});

define('str', '1110010110 imm:6 000 imm:3 Rn 0 Pt', (f) => {
  const [t, mode] = [governing(0, f.Pt), scalarPlusVectors(f, 3)];
  return sve([t, mode.syntax], () =>
    store(mode.address(), 8, concat(...times(t.lanes / 8, (i) => bitsOf(t.raw, i * 8, 8)))),
  );
});

const PREFETCHES = prefetchNames('pld', 'pst');

function prefetch(pattern: string, modeOf: (f: Fields) => AddressMode): void {
  define(`msz: ${eachSize('prf')}`, `${pattern} 0 Rt:4`, (f) =>
    sve([named(f.Rt, PREFETCHES), governing(0, f.Pg), modeOf(f).syntax], () => {}),
  );
}

prefetch('1000010 111 imm:6 0 msz Pg Rn', (f) => scalarPlusVectors(f, 0));
prefetch('1000010 msz 00 Rm 110 Pg Rn', (f) => scalarPlusScalar(f, f.msz));
prefetch('1 sz 00010 00 xs 1 Zm 0 msz Pg Rn', (f) => scalarPlusVector(f, 2 + f.sz, f.msz));
prefetch('1100010 00 11 Zm 1 msz Pg Rn', (f) => scalarPlusVector(f, 3, f.msz));
prefetch('1 sz 00010 msz 00 imm:5 111 Pg Zn', (f) => vectorPlusImmediate(f, 2 + f.sz, f.msz));
