// Whole ciphers and hashes in the cryptographic instructions, against the examples of their standards.
import { assemble, Cpu, Memory } from 'a64jit';
import { describe, expect, test } from 'vitest';
import { ENGINES } from './support/machine.js';

const TABLE = 0x10000;
const fromHex = (text) => Buffer.from(text, 'hex');
const range = (count) => Array.from({ length: count }, (_, i) => i);

function machine(engine, vectorLength = 128) {
  const memory = new Memory({ capacity: 2 ** 21 });
  memory.map(TABLE, 0x1000, 'rw');
  const cpu = new Cpu({ engine, vectorLength, memory, compileThreshold: 0 });
  const blocks = new Map();
  return {
    /** Repeats the bytes to fill a run of registers. */
    set: (first, bytes) =>
      range(bytes.length / 16).forEach((n) =>
        cpu.z(first + n).u8.set(Buffer.alloc(vectorLength / 8, bytes.subarray(n * 16, n * 16 + 16))),
      ),
    /** The last segment of each register. */
    get: (...registers) => Buffer.concat(registers.map((n) => cpu.z(n).u8.slice(-16))),
    /** Constants, which `x0` points to. */
    table(values) {
      memory.write(TABLE, values);
      cpu.x[0] = BigInt(TABLE);
    },
    run(source, times = 1) {
      if (!blocks.has(source)) blocks.set(source, cpu.translate(assemble(source)));
      for (let i = 0; i < times; i++) expect(blocks.get(source).run().reason).toBe('end');
    },
  };
}

/** The message "abc" as one padded block. */
function abc(size) {
  const block = Buffer.alloc(size);
  block.write('abc\x80', 'latin1');
  block[size - 1] = 24;
  return block;
}

const PRIMES = range(410).filter((n) => n > 1 && range(n).every((k) => k < 2 || n % k !== 0));

/** The first bits of the fractional parts of the roots of primes, as SHA-2 defines its constants. */
function roots(count, degree, bits) {
  const values = PRIMES.slice(0, count).map((prime) => {
    let root = 0n;
    for (let bit = 1n << BigInt(bits + 5); bit > 0n; bit >>= 1n)
      if ((root | bit) ** BigInt(degree) <= BigInt(prime) << BigInt(bits * degree)) root |= bit;
    return root;
  });
  const words = bits === 64 ? BigUint64Array.from(values) : Uint32Array.from(values, (n) => Number(n & 0xffffffffn));
  return Buffer.from(words.buffer);
}

const AES_KEYS = fromHex(
  '000102030405060708090a0b0c0d0e0fd6aa74fdd2af72fadaa678f1d6ab76feb692cf0b643dbdf1be9bc5006830b3fe' +
    'b6ff744ed2c2c9bf6c590cbf0469bf4147f7f7bc95353e03f96c32bcfd058dfd3caaa3e8a99f9deb50f3af57adf622aa' +
    '5e390f7df7a69296a7553dc10aa31f6b14f9701ae35fe28c440adf4d4ea9c02647438735a41c65b9e016baf4aebf7ad2' +
    '549932d1f08557681093ed9cbe2c974e13111d7fe3944a17f307a78b4d2b30c5',
);

/** Respells AdvSIMD for SVE2, in which these instructions name their destination twice. */
const forSve = (source) =>
  source
    .replace(/(aesi?mc) v0.16b, v0.16b/g, '$1 v0.16b')
    .replace(/(aes\w+|sm4e) (v\d+\.\w+)/g, '$1 $2, $2')
    .replace(/v(\d+)\.\d+(\w)/g, 'z$1.$2')
    .replace(/eor [^;]*/g, (text) => text.replaceAll('.b', '.d'));

const UNITS = [
  ['AdvSIMD', 128, (source) => source],
  ['SVE2', 384, forSve],
];

describe.each(ENGINES)('the %s engine', (engine) => {
  test.each(UNITS)('AES-128 in %s gives the example of FIPS 197, and undoes it', (_, vectorLength, spell) => {
    const { set, get, run } = machine(engine, vectorLength);
    const plain = fromHex('00112233445566778899aabbccddeeff');
    const key = (round) => set(1, AES_KEYS.subarray(round * 16, round * 16 + 32));
    set(0, plain);
    for (const round of range(10)) {
      key(round);
      run(spell(`aese v0.16b, v1.16b; ${round < 9 ? 'aesmc v0.16b, v0.16b' : 'eor v0.16b, v0.16b, v2.16b'}`));
    }
    expect(get(0).toString('hex')).toBe('69c4e0d86a7b0430d8cdb78070b4c55a');
    run(spell('eor v0.16b, v0.16b, v2.16b'));
    for (const round of range(10).reverse()) {
      key(round);
      run(spell(`aesd v0.16b, v9.16b; eor v0.16b, v0.16b, v1.16b; ${round > 0 ? 'aesimc v0.16b, v0.16b' : ''}`));
    }
    expect(get(0)).toEqual(plain);
  });

  test.each(UNITS)('SM4 in %s gives the example of GB/T 32907', (_, vectorLength, spell) => {
    const { set, get, run } = machine(engine, vectorLength);
    const text = fromHex('0123456789abcdeffedcba9876543210').swap32();
    const parameter = fromHex('a3b1bac656aa3350677d9197b27022dc').swap32();
    set(0, text);
    set(
      1,
      text.map((byte, i) => byte ^ parameter[i]),
    );
    for (const group of range(8)) {
      set(2, Buffer.from(range(16).map((i) => (group * 16 + i) * 7)).swap32());
      run(spell('sm4ekey v1.4s, v1.4s, v2.4s; sm4e v0.4s, v1.4s'));
    }
    expect(get(0).reverse().toString('hex')).toBe('681edf34d206965e86b3e94f536e4246');
  });

  /** Moves the message schedule along, from `v4` to a last register whose new value is in `v20`. */
  const advance = (count) =>
    range(count)
      .map((i) => `mov v${4 + i}.16b, v${i < count - 1 ? 5 + i : 20}.16b`)
      .join(';');

  test('SHA-1 gives the digest of "abc"', () => {
    const { set, get, run } = machine(engine);
    const initial = fromHex('67452301efcdab8998badcfe10325476c3d2e1f0'.padEnd(64, '0')).swap32();
    set(0, initial);
    set(30, initial);
    set(4, abc(64).swap32());
    for (const [kind, constant] of [
      ['c', '5a827999'],
      ['p', '6ed9eba1'],
      ['m', '8f1bbcdc'],
      ['p', 'ca62c1d6'],
    ]) {
      set(3, fromHex(constant.repeat(4)).swap32());
      run(
        `add v16.4s, v4.4s, v3.4s; sha1h s2, s0; sha1${kind} q0, s1, v16.4s; mov v1.16b, v2.16b
        mov v20.16b, v4.16b; sha1su0 v20.4s, v5.4s, v6.4s; sha1su1 v20.4s, v7.4s; ${advance(4)}`,
        5,
      );
    }
    run('add v0.4s, v0.4s, v30.4s; add v1.4s, v1.4s, v31.4s');
    expect(get(0, 1).swap32().toString('hex', 0, 20)).toBe('a9993e364706816aba3e25717850c26c9cd0d89d');
  });

  test('SHA-256 gives the digest of "abc"', () => {
    const { set, get, run, table } = machine(engine);
    set(0, roots(8, 2, 32));
    set(30, roots(8, 2, 32));
    set(4, abc(64).swap32());
    table(roots(64, 3, 32));
    run(
      `ldr q3, [x0], #16; add v3.4s, v3.4s, v4.4s; mov v2.16b, v0.16b; sha256h q0, q1, v3.4s; sha256h2 q1, q2, v3.4s
      mov v20.16b, v4.16b; sha256su0 v20.4s, v5.4s; sha256su1 v20.4s, v6.4s, v7.4s; ${advance(4)}`,
      16,
    );
    run('add v0.4s, v0.4s, v30.4s; add v1.4s, v1.4s, v31.4s');
    expect(get(0, 1).swap32().toString('hex')).toBe('ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad');
  });

  test('SHA-512 gives the digest of "abc"', () => {
    const { set, get, run, table } = machine(engine);
    set(0, roots(8, 2, 64));
    set(28, roots(8, 2, 64));
    set(4, abc(128).swap64());
    table(roots(80, 3, 64));
    run(
      `ldr q16, [x0], #16; add v16.2d, v16.2d, v4.2d; ext v16.16b, v16.16b, v16.16b, #8; add v16.2d, v16.2d, v3.2d
      ext v17.16b, v2.16b, v3.16b, #8; ext v18.16b, v1.16b, v2.16b, #8; sha512h q16, q17, v18.2d
      mov v3.16b, v2.16b; add v2.2d, v1.2d, v16.2d; sha512h2 q16, q1, v0.2d; mov v1.16b, v0.16b; mov v0.16b, v16.16b
      mov v20.16b, v4.16b; sha512su0 v20.2d, v5.2d; ext v17.16b, v8.16b, v9.16b, #8; sha512su1 v20.2d, v11.2d, v17.2d
      ${advance(8)}`,
      40,
    );
    run(
      range(4)
        .map((n) => `add v${n}.2d, v${n}.2d, v${28 + n}.2d`)
        .join(';'),
    );
    expect(get(0, 1, 2, 3).swap64().toString('hex')).toBe(
      'ddaf35a193617abacc417349ae20413112e6fa4e89a97ea20a9eeee64b55d39a' +
        '2192992a274fc1a836ba3c23a3feebbd454d4423643ce80e2a9ac94fa54ca49f',
    );
  });

  test('SM3 gives the digest of "abc"', () => {
    const { set, get, run } = machine(engine);
    const initial = fromHex('7380166f4914b2b9172442d7da8a0600a96f30bc163138aae38dee4db0fb0e4e').reverse();
    set(0, initial);
    set(30, initial);
    set(4, abc(64).swap32());
    // The second part starts at round 16, where its constant has turned by half a word.
    for (const [kind, constant, groups] of [
      ['a', '79cc4519', 4],
      ['b', '9d8a7a87', 12],
    ]) {
      set(3, fromHex(constant.repeat(4)).swap32());
      const round = (i) => `sm3ss1 v16.4s, v1.4s, v0.4s, v3.4s; shl v17.4s, v3.4s, #1; usra v17.4s, v3.4s, #31
        mov v3.16b, v17.16b; sm3tt1${kind} v1.4s, v16.4s, v2.s[${i}]; sm3tt2${kind} v0.4s, v16.4s, v4.s[${i}]`;
      run(
        `eor v2.16b, v4.16b, v5.16b; ${range(4).map(round).join(';')}
        ext v20.16b, v5.16b, v6.16b, #12; ext v16.16b, v4.16b, v5.16b, #12; ext v17.16b, v6.16b, v7.16b, #8
        sm3partw1 v20.4s, v4.4s, v7.4s; sm3partw2 v20.4s, v17.4s, v16.4s; ${advance(4)}`,
        groups,
      );
    }
    run('eor v0.16b, v0.16b, v30.16b; eor v1.16b, v1.16b, v31.16b');
    expect(get(0, 1).reverse().toString('hex')).toBe(
      '66c7f0f462eeedd9d1f2d46bdc10e4e24167c4875cf2f7a2297da02b8f4ba8e0',
    );
  });

  test('SHA3-256 gives the digest of "abc"', () => {
    const { set, get, run, table } = machine(engine);
    const [b, d] = [(n) => `v${n}.16b`, (n) => `v${n}.2d`];
    const at = (x, y) => (x % 5) + 5 * y;
    const rotations = [0];
    for (let t = 0, [x, y] = [1, 0]; t < 24; t++, [x, y] = [y, (2 * x + 3 * y) % 5])
      rotations[at(x, y)] = (((t + 1) * (t + 2)) / 2) % 64;
    let register = 1;
    const nextBit = () => [register & 1, (register = (register << 1) ^ (register & 0x80 ? 0x171 : 0))][0];
    table(
      BigUint64Array.from(range(24), () =>
        range(7).reduce((sum, j) => sum | (BigInt(nextBit()) << BigInt(2 ** j - 1)), 0n),
      ),
    );
    // The lanes are in `v0` to `v24`, and pass through memory between the steps.
    const round = [
      ...range(5).map(
        (x) =>
          `eor3 ${b(25 + x)}, ${b(x)}, ${b(x + 5)}, ${b(x + 10)}; eor3 ${b(25 + x)}, ${b(25 + x)}, ${b(x + 15)}, ${b(x + 20)}`,
      ),
      ...range(5).flatMap((x) => [
        `rax1 v30.2d, ${d(25 + at(x + 4, 0))}, ${d(25 + at(x + 1, 0))}`,
        ...range(5).map(
          (y) =>
            `xar v31.2d, ${d(at(x, y))}, v30.2d, #${-rotations[at(x, y)] & 63}; str d31, [x1, #${at(y, (2 * x + 3 * y) % 5) * 8}]`,
        ),
      ]),
      ...range(5).flatMap((y) => [
        ...range(5).map((x) => `ldr d${25 + x}, [x1, #${at(x, y) * 8}]`),
        ...range(5).map((x) => `bcax ${b(at(x, y))}, ${b(25 + x)}, ${b(25 + at(x + 2, 0))}, ${b(25 + at(x + 1, 0))}`),
      ]),
      'ldr d25, [x0], #8; eor v0.16b, v0.16b, v25.16b',
    ];
    set(0, fromHex('61626306'.padEnd(32, '0')));
    set(16, fromHex('0000000000000080'.padEnd(32, '0')));
    run('add x1, x0, #2048');
    run(round.join(';'), 24);
    expect(
      range(4)
        .map((n) => get(n).toString('hex', 0, 8))
        .join(''),
    ).toBe('3a985da74fe225b2045c172d6bd390bd855f086e3e9d525b46bfe24511431532');
  });

  test('PMULL gives the GHASH product of the second test case of GCM', () => {
    const { set, get, run } = machine(engine);
    set(
      0,
      fromHex('0388dace60b6a392f328c2b971b2fe78' + '66e94bd4ef8a2c3b884cfa59ca342b2e' + '8700000000000000'.repeat(2)),
    );
    run(`rbit v0.16b, v0.16b; rbit v1.16b, v1.16b; ext v3.16b, v1.16b, v1.16b, #8
      pmull v4.1q, v0.1d, v1.1d; pmull2 v5.1q, v0.2d, v1.2d; pmull v6.1q, v0.1d, v3.1d; pmull2 v7.1q, v0.2d, v3.2d
      pmull2 v8.1q, v5.2d, v2.2d; eor3 v6.16b, v6.16b, v7.16b, v8.16b; pmull v7.1q, v5.1d, v2.1d; pmull2 v8.1q, v6.2d, v2.2d
      eor3 v4.16b, v4.16b, v7.16b, v8.16b; ext v6.16b, v31.16b, v6.16b, #8; eor v4.16b, v4.16b, v6.16b; rbit v0.16b, v4.16b`);
    expect(get(0).toString('hex')).toBe('5e2ec746917062882c85b0685353deb7');
  });
});
