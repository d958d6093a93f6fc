/** SVE floating point that works lane by lane, on lanes of one size. */
import { and } from '../../ir/arithmetic.js';
import { permute } from '../../ir/lanes.js';
import { alias, define, NEVER } from '../definition.js';
import { type FormBuilder, RESERVED, sve, sve2 } from '../form.js';
import { type LaneOp, reversed } from '../meanings.js';
import { governing, p, z, zs } from '../operands.js';
import { Segmented } from '../sve/shapes.js';
import { immediate } from '../syntax/numbers.js';
import { fcadd, fcmla } from './across.js';
import { eitherNumber, ZERO } from './immediates.js';
import * as lane from './meanings.js';
import { onlyWhere } from './perform.js';
import { defineSized, degrees, lanewise, merging, resultOf } from './shapes.js';

function unpredicated(mnemonic: string, pattern: string, op: LaneOp): void {
  defineSized(mnemonic, `${pattern} Zn Zd`, ({ size, Zd, Zn, Zm }) =>
    lanewise(sve, op, z(size, Zd), z(size, Zn), Zm && z(size, Zm)),
  );
}

unpredicated('fadd', '01100101 size 0 Zm 000 000', lane.fadd);
unpredicated('fsub', '01100101 size 0 Zm 000 001', lane.fsub);
unpredicated('fmul', '01100101 size 0 Zm 000 010', lane.fmul);
unpredicated('ftsmul', '01100101 size 0 Zm 000 011', lane.ftsmul);
unpredicated('frecps', '01100101 size 0 Zm 000 110', lane.frecps);
unpredicated('frsqrts', '01100101 size 0 Zm 000 111', lane.frsqrts);
unpredicated('frecpe', '01100101 size 001 110 001100', lane.frecpe);
unpredicated('frsqrte', '01100101 size 001 111 001100', lane.frsqrte);
unpredicated('ftssel', '00000100 size 1 Zm 101100', lane.ftssel);
unpredicated('fexpa', '00000100 size 1 00000 101110', lane.fexpa);

defineSized('ftmad', '01100101 size 010 imm:3 100000 Zm Zdn', ({ size, imm, Zdn, Zm }) => {
  const [d, m] = zs(size, Zdn, Zm);
  return sve([d, d, m, immediate(imm)], () => d.write(lane.ftmad(d.value, m.value, d.type(false), imm.pinned)));
});

/** With two `numbers`, the instruction also has a form that takes either of them. */
function predicated(mnemonic: string, opc: string, op: LaneOp, numbers?: [number, number]): void {
  defineSized(mnemonic, `01100101 size 00 ${opc} 100 Pg Zm Zdn`, ({ size, Pg, Zdn, Zm }) =>
    merging(sve, op, Pg, z(size, Zdn), z(size, Zdn), z(size, Zm)),
  );
  if (!numbers) return;
  defineSized(mnemonic, `01100101 size 011 ${opc.slice(1)} 100 Pg 0000 imm Zdn`, ({ size, Pg, Zdn, imm }) =>
    merging(sve, op, Pg, z(size, Zdn), z(size, Zdn), eitherNumber(imm, size, numbers)),
  );
}

predicated('fadd', '0000', lane.fadd, [0.5, 1]);
predicated('fsub', '0001', lane.fsub, [0.5, 1]);
predicated('fmul', '0010', lane.fmul, [0.5, 2]);
predicated('fsubr', '0011', reversed(lane.fsub), [0.5, 1]);
predicated('fmaxnm', '0100', lane.fmaxnm, [0, 1]);
predicated('fminnm', '0101', lane.fminnm, [0, 1]);
predicated('fmax', '0110', lane.fmax, [0, 1]);
predicated('fmin', '0111', lane.fmin, [0, 1]);
predicated('fabd', '1000', lane.fabd);
predicated('fscale', '1001', lane.fscale);
predicated('fmulx', '1010', lane.fmulx);
predicated('fdivr', '1100', reversed(lane.fdiv));
predicated('fdiv', '1101', lane.fdiv);

/** Even lanes come from a pair in the first source, and odd lanes from a pair in the second. */
function pairwise(mnemonic: string, opc: string, op: LaneOp): void {
  const ofPairs: LaneOp = (a, b, type, old) => {
    const [first, second] = [0, 1].map((k) => permute([a, b], a.lanes, (i) => (i & 1) * a.lanes + (i & ~1) + k));
    return op(first, second, type, old);
  };
  defineSized(mnemonic, `01100100 size 010 ${opc} 100 Pg Zm Zdn`, ({ size, Pg, Zdn, Zm }) =>
    merging(sve2, ofPairs, Pg, z(size, Zdn), z(size, Zdn), z(size, Zm)),
  );
}

pairwise('faddp', '000', lane.fadd);
pairwise('fmaxnmp', '100', lane.fmaxnm);
pairwise('fminnmp', '101', lane.fminnm);
pairwise('fmaxp', '110', lane.fmax);
pairwise('fminp', '111', lane.fmin);

function unary(mnemonic: string, pattern: string, op = lane.frint(mnemonic), build: FormBuilder = sve): void {
  defineSized(mnemonic, `${pattern} 101 Pg Zn Zd`, ({ size, Pg, Zd, Zn }) =>
    merging(build, op, Pg, z(size, Zd), z(size, Zn)),
  );
}

unary('fabs', '00000100 size 011100', lane.fabs);
unary('fneg', '00000100 size 011101', lane.fneg);
unary('frintn', '01100101 size 000000');
unary('frintp', '01100101 size 000001');
unary('frintm', '01100101 size 000010');
unary('frintz', '01100101 size 000011');
unary('frinta', '01100101 size 000100');
unary('frintx', '01100101 size 000110');
unary('frinti', '01100101 size 000111');
unary('frecpx', '01100101 size 001100', lane.frecpx);
unary('fsqrt', '01100101 size 001101', lane.fsqrt);
unary('flogb', '01100101 00 011 size 0', lane.flogb, sve2);

const FUSED = [lane.fmla, lane.fmls, lane.fnmla, lane.fnmls];

defineSized('opc: fmla fmls fnmla fnmls', '01100101 size 1 Zm 0 opc Pg Zn Zda', ({ size, opc, Pg, Zda, Zn, Zm }) =>
  merging(sve, FUSED[opc], Pg, z(size, Zda), z(size, Zn), z(size, Zm)),
);
defineSized('opc: fmad fmsb fnmad fnmsb', '01100101 size 1 Za 1 opc Pg Zm Zdn', ({ size, opc, Pg, Zdn, Zm, Za }) =>
  merging(sve, (m, a, type, old) => FUSED[opc](old, m, type, a), Pg, z(size, Zdn), z(size, Zm), z(size, Za)),
);

['0 index 1 index:2 Zm:3', '10 1 index:2 Zm:3', '11 1 index Zm:4'].forEach((head, at) => {
  const size = at + 1;
  define('op: fmla fmls', `01100100 ${head} 00000 op Zn Zda`, ({ op, index, Zda, Zn, Zm }) =>
    lanewise(sve, FUSED[op], z(size, Zda), z(size, Zn), new Segmented(z(size, Zm), index)),
  );
  define('fmul', `01100100 ${head} 001000 Zn Zd`, ({ index, Zd, Zn, Zm }) =>
    lanewise(sve, lane.fmul, z(size, Zd), z(size, Zn), new Segmented(z(size, Zm), index)),
  );
});

defineSized('fcadd', '01100100 size 00000 rot:1 100 Pg Zm Zdn', ({ size, rot, Pg, Zdn, Zm }) =>
  merging(sve, fcadd(rot * 2 + 1), Pg, z(size, Zdn), z(size, Zdn), z(size, Zm), degrees(rot * 2 + 1)),
);
defineSized('fcmla', '01100100 size 0 Zm 0 rot Pg Zn Zda', ({ size, rot, Pg, Zda, Zn, Zm }) =>
  merging(sve, fcmla(rot), Pg, z(size, Zda), z(size, Zn), z(size, Zm), degrees(rot)),
);
['10 1 index:2 Zm:3', '11 1 index Zm:4'].forEach((head, sz) =>
  define('fcmla', `01100100 ${head} 0001 rot Zn Zda`, ({ rot, index, Zda, Zn, Zm }) => {
    const [d, n, m] = zs(1 + sz, Zda, Zn, Zm);
    return lanewise(sve, fcmla(rot), d, n, new Segmented(m, index, 2), degrees(rot));
  }),
);

/** A comparison with a vector or with zero. The assembler also knows a `mirror`, which has its sources the other way. */
function comparison(mnemonic: string, body: string, test: LaneOp, mirror?: string): void {
  const pattern = `01100101 size ${body} Pd`;
  defineSized(mnemonic, pattern, ({ size, Pd, Pg, Zn, Zm }) => {
    const [d, g, n, m] = [p(size, Pd), governing(size, Pg, 'z'), z(size, Zn), Zm ? z(size, Zm) : ZERO];
    return sve([d, g, n, m], () => {
      const { active } = g;
      const holds = onlyWhere(active, () => resultOf(test, n, n, m));
      d.write(d.pack(and(active, holds)));
    });
  });
  if (!mirror) return;
  alias(mirror, pattern, ({ size, Pd, Pg, Zn, Zm }) =>
    size ? { operands: [p(size, Pd), governing(size, Pg, 'z'), ...zs(size, Zm, Zn)], when: NEVER } : RESERVED,
  );
}

comparison('fcmge', '0 Zm 010 Pg Zn 0', lane.fcmge, 'fcmle');
comparison('fcmgt', '0 Zm 010 Pg Zn 1', lane.fcmgt, 'fcmlt');
comparison('fcmeq', '0 Zm 011 Pg Zn 0', lane.fcmeq);
comparison('fcmne', '0 Zm 011 Pg Zn 1', lane.fcmne);
comparison('fcmuo', '0 Zm 110 Pg Zn 0', lane.fcmuo);
comparison('facge', '0 Zm 110 Pg Zn 1', lane.facge, 'facle');
comparison('facgt', '0 Zm 111 Pg Zn 1', lane.facgt, 'faclt');
comparison('fcmge', '010000 001 Pg Zn 0', lane.fcmge);
comparison('fcmgt', '010000 001 Pg Zn 1', lane.fcmgt);
comparison('fcmlt', '010001 001 Pg Zn 0', reversed(lane.fcmgt));
comparison('fcmle', '010001 001 Pg Zn 1', reversed(lane.fcmge));
comparison('fcmeq', '010010 001 Pg Zn 0', lane.fcmeq);
comparison('fcmne', '010011 001 Pg Zn 0', lane.fcmne);
