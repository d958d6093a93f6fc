// TypeScript infers each function's type from its signature. This file is only compiled.
import { openLibrary } from '../../src/index.js';

const { functions } = openLibrary(
  [new Uint8Array()],
  {
    gain: { parameters: ['buffer', 'i64', 'f32'], result: 'i32' },
    find: { parameters: ['pointer'], result: 'pointer' },
    reset: { name: 'reset_all', parameters: [], result: 'void' },
  },
  {
    vectorLength: 512,
    imports: { next: (x0) => x0 + 1n, sinf: { parameters: ['f32'], result: 'f32', callback: Math.sin }, table: 0x9000 },
  },
);

export const count: number = functions.gain(new Int16Array(), 1n, 0.5);
export const address: bigint = functions.find(functions.find(null));
// @ts-expect-error An argument is missing.
functions.gain(new Int16Array(), 1n);
// @ts-expect-error An array is no buffer.
functions.gain([1], 1n, 0.5);
// @ts-expect-error A float is a number.
functions.gain(null, 1n, 1n);
// @ts-expect-error There is no result.
export const nothing: number = functions.reset();
// @ts-expect-error There is no such function.
functions.other();
// @ts-expect-error There is no such type.
openLibrary([], { f: { parameters: ['int'], result: 'void' } });
