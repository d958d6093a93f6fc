/** Reductions and dot products. */
import { splat } from '../../ir/constants.js';
import { cast, reduce } from '../../ir/lanes.js';
import type { Combiner } from '../../ir/value.js';
import { define } from '../definition.js';
import type { Feature } from '../features.js';
import { needing, RESERVED, simd } from '../form.js';
import { dotProduct, matrixProduct, signsOf } from '../lanewise.js';
import { scalar, v, Vector } from '../operands.js';
import { join } from '../pattern.js';
import { Element } from './shapes.js';

function across(names: string, opcode: string, combiner: Combiner, widens = 0): void {
  define(names, `0 Q U 01110 size 11000 ${opcode} 10 Rn Rd`, ({ Q, U, size, Rd, Rn }) => {
    if (size > 1 + Q) return RESERVED;
    const [d, n] = [scalar(size + widens, Rd), v(size, Q, Rn)];
    return simd([d, n], () => d.write(reduce(combiner, n.read(!U))));
  });
}

across('U: saddlv uaddlv', '00011', 'add', 1);
across('U: smaxv umaxv', '01010', 'max');
across('U: sminv uminv', '11010', 'min');
across('U: addv -', '11011', 'add');

define('addp', '01 0 11110 11 11000 11011 10 Rn Rd', ({ Rd, Rn }) => {
  const [d, n] = [scalar(3, Rd), v(3, 1, Rn)];
  return simd([d, n], () => d.write(reduce('add', n.value)));
});

function byteProducts(mnemonic: string, pattern: string, feature: Feature, product: typeof dotProduct): void {
  const [signedN, signedM] = signsOf(mnemonic);
  define(mnemonic, pattern, ({ Q = 1, Rd, Rn, Rm }) => {
    const [d, n, m] = [v(2, Q, Rd), v(0, Q, Rn), v(0, Q, Rm)];
    return needing(feature, simd)([d, n, m], () => d.write(product(d.value, n.read(signedN), m.read(signedM))));
  });
}

byteProducts('sdot', '0 Q 0 01110 10 0 Rm 1 0010 1 Rn Rd', 'dotprod', dotProduct);
byteProducts('udot', '0 Q 1 01110 10 0 Rm 1 0010 1 Rn Rd', 'dotprod', dotProduct);
byteProducts('usdot', '0 Q 0 01110 10 0 Rm 1 0011 1 Rn Rd', 'i8mm', dotProduct);
byteProducts('smmla', '0 1 0 01110 10 0 Rm 1 0100 1 Rn Rd', 'i8mm', matrixProduct);
byteProducts('ummla', '0 1 1 01110 10 0 Rm 1 0100 1 Rn Rd', 'i8mm', matrixProduct);
byteProducts('usmmla', '0 1 0 01110 10 0 Rm 1 0101 1 Rn Rd', 'i8mm', matrixProduct);

function dotByElement(mnemonic: string, U: number, size: string, opcode: string, feature: Feature): void {
  const [signedN, signedM] = signsOf(mnemonic);
  define(mnemonic, `0 Q ${U} 01111 ${size} L Rm ${opcode} H 0 Rn Rd`, ({ Q, Rd, Rn, Rm, H, L }) => {
    const [d, n, m] = [v(2, Q, Rd), v(0, Q, Rn), new Element(new Vector(Rm, 32, 'v', '.4b', 4), join(H, L))];
    return needing(feature, simd)([d, n, m], () =>
      d.write(dotProduct(d.value, n.read(signedN), cast(splat(m.read(), d.lanes), 32, 8, signedM))),
    );
  });
}

dotByElement('sdot', 0, '10', '1110', 'dotprod');
dotByElement('udot', 1, '10', '1110', 'dotprod');
dotByElement('sudot', 0, '00', '1111', 'i8mm');
dotByElement('usdot', 0, '10', '1111', 'i8mm');
