// Seeded inputs for Debian's programs: prose-like text, records, a photograph-like image and music-like sound.
import { Random } from '../../test/support/random.js';

const LETTERS = 'eeeeetttaaaooiinnsshhrrddllcumwfgypbvk';

/** Words come with Zipf's frequencies, and often after the same word as before. */
export function text(bytes) {
  const random = new Random(1);
  const spell = () => Array.from({ length: 2 + random.below(8) }, () => random.pick(LETTERS)).join('');
  const words = Array.from({ length: 20_000 }, spell);
  const draw = () => Math.floor(words.length ** (random.word() / 2 ** 32)) - 1;
  const usualNext = words.map(draw);
  const lines = [];
  for (let length = 0, word = 0; length < bytes; length += lines.at(-1).length) {
    const line = Array.from({ length: 9 }, () => words[(word = random.chance(0.4) ? usualNext[word] : draw())]);
    lines.push(`${line.join(' ')} ${random.below(10_000)}\n`);
  }
  return lines.join('');
}

export function records(count) {
  const random = new Random(2);
  const record = (_, id) => ({
    id,
    name: `user${random.below(5000)}`,
    tags: Array.from({ length: random.below(5) }, () => `tag${random.below(40)}`),
    score: random.below(100_000) / 100,
  });
  return JSON.stringify(Array.from({ length: count }, record));
}

export function image(width, height) {
  const random = new Random(3);
  const pixels = new Uint8ClampedArray(width * height * 3);
  for (let y = 0, at = 0; y < height; y++)
    for (let x = 0; x < width; x++) {
      const light =
        120 + 60 * Math.sin(x / 90 + Math.cos(y / 70) * 2) + 25 * Math.sign(Math.sin(x / 23) + (y % 97) / 97);
      for (let channel = 0; channel < 3; channel++) pixels[at++] = light + (channel * y) / 90 + random.below(14);
    }
  return Buffer.concat([Buffer.from(`P6 ${width} ${height} 255\n`), new Uint8Array(pixels.buffer)]);
}

/** Two channels of 16 bits. */
export function sound(frames) {
  const random = new Random(4);
  const note = (at) => 20 + ((Math.floor(at / 30_000) * 7) % 24);
  const sample = (_, at) => 9000 * Math.sin(at / note(at)) + 3000 * Math.sin(at / (7 + (at & 1))) + random.below(200);
  return Int16Array.from({ length: frames * 2 }, sample);
}
