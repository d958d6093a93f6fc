/** The parts of the architecture that are not implemented, so that their words are not mistaken for undefined ones. */
import { type Feature, Unit } from './features.js';

export interface Group {
  readonly name: string;
  readonly unit: Unit;
  readonly feature?: Feature;
}

/** Patterns from bit 31 down, in which a dot is any bit. They are tried in order, and only on words that do not decode. */
// prettier-ignore
const GROUPS: [Group, ...patterns: string[]][] = [
  [{ name: 'cryptography', unit: Unit.simd },
    '01001110 ..10100. ....10', '01011110 ..0..... 0...00', '01011110 ..10100. ....10', '11001110',
    '0.001110 111..... 111000'],
  [{ name: 'floating point', unit: Unit.simd },
    '.0.1111.',
    '0...1110 ..1..... 11...1', '0...1110 .10..... 00...1', '0.101110 ..0..... 11...1',
    '0...1110 ..10000. 11..10', '0...1110 ..100001 011.10', '0...1110 ..100001 1...10', '0...1110 1.100000 11..10',
    '0...1110 .111100. ....10', '0...1110 ..110000 11..10',
    '0.0.1111 ........ 0.01.0', '0...1111 ........ 1001.0', '0.101111 ........ 0..1.0', '0.001111 10...... 0.00.0',
    '0.101111 10...... 1.00.0', '0.001111 .1...... 1111.0', '0...1111 0....... 111..1'],
  [{ name: 'SVE cryptography', unit: Unit.sve, feature: 'sve2' },
    '01000101 001..... 111', '01000101 000..... 01101'],
  [{ name: 'SME', unit: Unit.none },
    '1..0000.', '00000100 ..1..... 01011', '00000101 00101110 100', '01000100 ..0..... 11000', '00100101 ..1..... 01',
    '11010101 00000011 01000... 01111111'],
  [{ name: 'SVE floating point', unit: Unit.sve, feature: 'sve' },
    '0110010.', '00000100 ..01110. 101', '00000100 ..1..... 10110', '00000100 ..100000 101110', '00000101 ..01.... 110',
    '00100101 ..111001 110'],
  [{ name: 'memory tagging', unit: Unit.none },
    '11011001 ..1', '1.010001 10', '01101000 .0', '01101001 .0', '10.11010 110..... 000000', '10011010 110..... 00010'],
  [{ name: 'pointer authentication', unit: Unit.none },
    '11011010 11000001', '10011010 110..... 001100', '1101011. ...11111 00001', '11111000 ..1..... .....1'],
  [{ name: 'system', unit: Unit.none },
    '11010101 0', '11010100 000..... ........ ...0001.', '11010100 101', '11010100 011', '11010110 1..11111 00000011 111'],
  [{ name: 'extensions after Armv8.6', unit: Unit.none },
    '..011.01 ..0..... ....01', '11111000 001..... 1...00', '01010100 ........ ........ ...1', '.0010001 11',
    '.0011010 110..... 0110', '.1011010 11000000 00011', '.1011010 11000000 001000'],
];

interface Matcher {
  readonly group: Group;
  readonly mask: number;
  readonly bits: number;
}

let matchers: Matcher[] | undefined;

function compile(group: Group, pattern: string): Matcher {
  const bits = pattern.replaceAll(' ', '').padEnd(32, '.');
  const number = (digits: string): number => parseInt(digits.replaceAll('.', '0'), 2) | 0;
  return { group, mask: number(bits.replaceAll('0', '1')), bits: number(bits) };
}

export function unsupportedGroup(word: number): Group | undefined {
  matchers ??= GROUPS.flatMap(([group, ...patterns]) => patterns.map((pattern) => compile(group, pattern)));
  return matchers.find(({ mask, bits }) => (word & mask) === bits)?.group;
}
