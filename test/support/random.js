/** A seeded generator (mulberry32), with draws that favour the values at which arithmetic goes wrong. */
export class Random {
  constructor(seed) {
    this.state = seed | 0;
  }

  word() {
    let x = (this.state = (this.state + 0x6d2b79f5) | 0);
    x = Math.imul(x ^ (x >>> 15), x | 1);
    x ^= x + Math.imul(x ^ (x >>> 7), x | 61);
    return (x ^ (x >>> 14)) >>> 0;
  }

  below(limit) {
    return Math.floor((this.word() / 2 ** 32) * limit);
  }

  chance(probability) {
    return this.word() / 2 ** 32 < probability;
  }

  pick(choices) {
    return choices[this.below(choices.length)];
  }

  fill(bytes) {
    for (let at = 0, word = 0; at < bytes.length; at++, word >>>= 8)
      bytes[at] = at % 4 === 0 ? (word = this.word()) : word;
    return bytes;
  }

  /** An unsigned number of so many bits: often the minimum, the maximum, -1, 0, or near one of them. */
  lane(bits) {
    const half = 1n << BigInt(bits - 1);
    const kind = this.below(10);
    if (kind < 4) return BigInt.asUintN(bits, [half, half - 1n, -1n, 0n][kind]);
    if (kind < 6) return BigInt.asUintN(bits, this.pick([half, 0n, 0n]) + BigInt(this.below(2 * bits + 5) - bits - 2));
    const uniform = BigInt.asUintN(bits, (BigInt(this.word()) << 32n) | BigInt(this.word()));
    return kind === 6 ? uniform >> BigInt(this.below(bits)) : uniform;
  }

  fillLanes(bytes, bits) {
    for (let at = 0; at < bytes.length; at += bits / 8) setLane(bytes, at / (bits / 8), bits, this.lane(bits));
    return bytes;
  }
}

export function setLane(bytes, lane, bits, value) {
  for (let i = 0; i < bits / 8; i++) bytes[(lane * bits) / 8 + i] = Number((value >> BigInt(8 * i)) & 0xffn);
}
