/** The parts of the architecture that are not implemented, so that their words are not mistaken for undefined ones. */
import { type Feature, Unit } from './features.js';
import { LATER_EXTENSIONS } from './later-extensions.js';

export interface Group {
  /** `system`, `SME`, `memory tagging`, or an extension as `-march` names it. */
  readonly name: string;
  readonly unit: Unit;
  /** Without it, the word is undefined. */
  readonly feature?: Feature;
}

/** What `LATER_EXTENSIONS` leaves out, as patterns from bit 31 down in which a dot is any bit. They are tried after it. */
// prettier-ignore
const OTHERS: Readonly<Record<string, readonly string[]>> = {
  mops: ['00011.01 0.0..... ....01', '00011.01 100..... ....01', '00011.01 110..... 0...01', '00011.01 110..... 10..01'],
  'mops-go': ['00011101 11011111 0...00', '00011101 11011111 10..00'],
  d128: ['11010101 01...... ........ .......0', '11010101 01001... ........ ...11111'],
  tme: ['11010100 011..... ........ ...00000', '11010101 00100011 0011000. 011', '11010101 00000011 00110000 01111111'],
  // Beside SMSTART and SMSTOP, these have the words of PSEL and of the 64-byte accesses that only GNU objdump takes.
  SME: ['11010101 00000011 01000... 01111111',
    '00100101 .11..... 01', '00100101 ..11.... 01', '00100101 ..1.1... 01', '00100101 ..1..1.. 01'],
  ls64: ['11111000 001..... 101.00', '11111000 00111111 1.0100'],
  system: ['11010101 00'],
};

interface Matcher {
  readonly name: string;
  readonly mask: number;
  readonly bits: number;
}

let matchers: Matcher[] | undefined;

function fromHex(name: string, pair: string): Matcher {
  const [bits, mask] = pair.split('/').map((digits) => parseInt(digits, 16) | 0);
  return { name, mask, bits };
}

function fromDots(name: string, pattern: string): Matcher {
  const bits = pattern.replaceAll(' ', '').padEnd(32, '.');
  const number = (digits: string): number => parseInt(digits.replaceAll('.', '0'), 2) | 0;
  return { name, mask: number(bits.replaceAll('0', '1')), bits: number(bits) };
}

/** Only for a word that does not decode. */
export function unsupportedGroup(word: number): Group | undefined {
  matchers ??= [
    ...Object.entries(LATER_EXTENSIONS).flatMap(([name, pairs]) =>
      pairs.match(/\S+/g)!.map((pair) => fromHex(name, pair)),
    ),
    ...Object.entries(OTHERS).flatMap(([name, patterns]) => patterns.map((pattern) => fromDots(name, pattern))),
  ];
  const name = matchers.find(({ mask, bits }) => (word & mask) === bits)?.name;
  if (name === undefined) return undefined;
  // Bits 28 to 25 give the top level of the encoding.
  const topLevel = (word >>> 25) & 15;
  if (name !== 'SME' && (topLevel === 0b0000 || topLevel === 0b0010)) return { name, unit: Unit.sve, feature: 'sve' };
  return {
    name,
    unit: !/^(mops|memory)/.test(name) && (topLevel & 0b0110) === 0b0110 ? Unit.simd : Unit.none,
  };
}
