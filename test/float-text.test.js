import { expect, test } from 'vitest';
import { formatFloatBits, parseFloatBits } from '../src/formats/float-text.ts';
import { Random } from './support/random.js';

// IEEE 754 gives the bits.
test.each([
  ['f16', '1.5', 0x3e00n],
  ['f16', '65500', 0x7bffn],
  ['f16', '6e-8', 0x0001n],
  ['f16', '0.00006104', 0x0400n],
  ['f16', '0.01563', 0x2400n],
  ['f16', '-snan(0x1)', 0xfc01n],
  ['bf16', '3.14', 0x4049n],
  ['bf16', '-inf', 0xff80n],
  ['f32', '0.1', 0x3dcccccdn],
  ['f32', '3.4028235e+38', 0x7f7fffffn],
  ['f32', '1e-45', 0x00000001n],
  ['f32', '-0', 0x80000000n],
  ['f32', 'nan', 0x7fc00000n],
  ['f32', 'nan(0x3fffff)', 0x7fffffffn],
  ['f64', '5e-324', 0x1n],
  ['f64', '0.30000000000000004', 0x3fd3333333333334n],
  ['f64', 'snan(0x7ffffffffffff)', 0x7ff7ffffffffffffn],
])('in %s, %s is read and written', (type, text, bits) => {
  expect([parseFloatBits(text, type), formatFloatBits(bits, type)]).toEqual([bits, text]);
});

test.each([
  ['f32', '16777217', 0x4b800000n],
  ['f32', '16777219', 0x4b800002n],
  // A double would hold this as the tie above, and the second rounding would then go down.
  ['f32', '16777217.0000000000000001', 0x4b800001n],
  ['f16', '65519.99', 0x7bffn],
  ['f16', '2047.9', 0x6800n],
  ['f64', '-0X1.8P-1', 0xbfe8000000000000n],
  ['f32', '+.5', 0x3f000000n],
  ['f32', 'Infinity', 0x7f800000n],
  ['f32', '1.5f', undefined],
  ['f32', '.', undefined],
])('in %s, %s is read', (type, text, bits) => expect(parseFloatBits(text, type)).toBe(bits));

test.each(['65520', '1e-9', '1e999999999', 'nan(0x200)', 'snan(0)'])('%s is refused as a half', (text) =>
  expect(() => parseFloatBits(text, 'f16')).toThrow(/f16/),
);

test.each(['f16', 'bf16', 'f32', 'f64'])(
  'random bits of %s read back, and the host reads the same text alike',
  (type) => {
    const random = new Random(1);
    const host = { f32: [Float32Array, Uint32Array], f64: [Float64Array, BigUint64Array] }[type];
    for (let i = 0; i < 500; i++) {
      const bits = random.lane(Number(type.slice(-2)));
      const text = formatFloatBits(bits, type);
      expect(parseFloatBits(text, type)).toBe(bits);
      if (host && !text.includes('n')) expect(BigInt(new host[1](host[0].of(Number(text)).buffer)[0])).toBe(bits);
    }
  },
);
