/** The WebAssembly instructions that generated code uses, by their names in the text format. */

/** Runs of consecutive opcodes: the first one's number, a prefix for the names, and the names. A dash is a gap. */
type Run = readonly [first: number, prefix: string, names: string];

const COMPARISONS = 'eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u';
const ARITHMETIC = 'clz ctz popcnt add sub mul div_s div_u rem_s rem_u and or xor shl shr_s shr_u rotl rotr';

const PLAIN: readonly Run[] = [
  [0x00, '', 'unreachable nop block loop if else - - - - - end br br_if br_table return'],
  [0x10, '', 'call call_indirect return_call'],
  [0x1b, '', 'select - - - - local.get local.set local.tee global.get'],
  [
    0x29,
    'i64.',
    'load - - - - - - load8_s load8_u load16_s load16_u load32_s load32_u - store - - - - store8 store16 store32',
  ],
  [0x28, 'i32.', 'load'],
  [0x36, 'i32.', 'store'],
  [0x41, '', 'i32.const i64.const'],
  [0x45, 'i32.', `eqz ${COMPARISONS}`],
  [0x50, 'i64.', `eqz ${COMPARISONS}`],
  [0x67, 'i32.', ARITHMETIC],
  [0x79, 'i64.', ARITHMETIC],
  [0xa7, '', 'i32.wrap_i64 - - - - i64.extend_i32_s i64.extend_i32_u'],
  [0xc2, 'i64.', 'extend8_s extend16_s extend32_s'],
];

const widening = (verb: string, from: string): string =>
  ['low_%_s', 'high_%_s', 'low_%_u', 'high_%_u'].map((name) => `${verb}_${name.replace('%', from)}`).join(' ');
const SATURATING = 'shl shr_s shr_u add add_sat_s add_sat_u sub sub_sat_s sub_sat_u';

const VECTOR: readonly Run[] = [
  [0x00, 'v128.', 'load - - - - - - load8_splat load16_splat load32_splat load64_splat store const'],
  [0x0d, '', 'i8x16.shuffle i8x16.swizzle i8x16.splat i16x8.splat i32x4.splat i64x2.splat'],
  [0x15, 'i8x16.', 'extract_lane_s extract_lane_u replace_lane'],
  [0x18, 'i16x8.', 'extract_lane_s extract_lane_u replace_lane'],
  [0x1b, '', 'i32x4.extract_lane i32x4.replace_lane i64x2.extract_lane i64x2.replace_lane'],
  [0x23, 'i8x16.', COMPARISONS],
  [0x2d, 'i16x8.', COMPARISONS],
  [0x37, 'i32x4.', COMPARISONS],
  [
    0x4d,
    'v128.',
    'not and andnot or xor bitselect any_true - - - - - - store32_lane store64_lane load32_zero load64_zero',
  ],
  [
    0x60,
    'i8x16.',
    `abs neg popcnt all_true bitmask narrow_i16x8_s narrow_i16x8_u - - - - ${SATURATING} - - min_s min_u max_s max_u - avgr_u`,
  ],
  [0x7c, 'i16x8.', 'extadd_pairwise_i8x16_s extadd_pairwise_i8x16_u'],
  [0x7e, 'i32x4.', 'extadd_pairwise_i16x8_s extadd_pairwise_i16x8_u'],
  [
    0x80,
    'i16x8.',
    `abs neg q15mulr_sat_s all_true bitmask narrow_i32x4_s narrow_i32x4_u ${widening('extend', 'i8x16')} ${SATURATING}`,
  ],
  [0x95, 'i16x8.', `mul min_s min_u max_s max_u - avgr_u ${widening('extmul', 'i8x16')}`],
  [0xa0, 'i32x4.', `abs neg - all_true bitmask - - ${widening('extend', 'i16x8')} shl shr_s shr_u add - - sub`],
  [0xb5, 'i32x4.', `mul min_s min_u max_s max_u dot_i16x8_s - ${widening('extmul', 'i16x8')}`],
  [0xc0, 'i64x2.', `abs neg - all_true bitmask - - ${widening('extend', 'i32x4')} shl shr_s shr_u add - - sub`],
  [0xd5, 'i64x2.', `mul eq ne lt_s gt_s le_s ge_s ${widening('extmul', 'i32x4')}`],
  [0x41, '', 'f32x4.eq - - f32x4.gt - f32x4.ge f64x2.eq - - f64x2.gt - f64x2.ge'],
  [0x5e, '', 'f32x4.demote_f64x2_zero f64x2.promote_low_f32x4'],
  [0x67, 'f32x4.', 'ceil floor trunc nearest'],
  [0x74, 'f64x2.', 'ceil floor - - - - trunc'],
  [0x94, 'f64x2.', 'nearest'],
  [0x105, '', 'f32x4.relaxed_madd - f64x2.relaxed_madd'],
  [0xe3, 'f32x4.', 'sqrt add sub mul div min max'],
  [0xef, 'f64x2.', 'sqrt add sub mul div min max'],
  [
    0xf8,
    '',
    'i32x4.trunc_sat_f32x4_s - f32x4.convert_i32x4_s - i32x4.trunc_sat_f64x2_s_zero - f64x2.convert_low_i32x4_s',
  ],
];

const WIDE: readonly Run[] = [[0x15, 'i64.', 'mul_wide_s mul_wide_u']];

const WIDE_PREFIX = 0xfc;
const VECTOR_PREFIX = 0xfd;

const encodings = new Map<string, readonly number[]>();

/** The number of an instruction in some runs. A function uses few, so finding those beats listing them all. */
function numberIn(runs: readonly Run[], name: string): number | undefined {
  for (let i = 0; i < runs.length; i++) {
    const { 0: first, 1: prefix, 2: names } = runs[i];
    const at = name.startsWith(prefix) ? ` ${names} `.indexOf(` ${name.slice(prefix.length)} `) : -1;
    if (at >= 0) return first + names.slice(0, at).split(' ').length - 1;
  }
  return undefined;
}

function encode(name: string): readonly number[] {
  const plain = numberIn(PLAIN, name);
  if (plain !== undefined) return [plain];
  const wide = numberIn(WIDE, name);
  if (wide !== undefined) return [WIDE_PREFIX, wide];
  const vector = numberIn(VECTOR, name);
  if (vector === undefined) throw new Error(`no such WebAssembly instruction: ${name}`);
  return vector < 0x80 ? [VECTOR_PREFIX, vector] : [VECTOR_PREFIX, (vector & 0x7f) | 0x80, vector >> 7];
}

export function opcodeOf(name: string): readonly number[] {
  let bytes = encodings.get(name);
  if (bytes === undefined) encodings.set(name, (bytes = encode(name)));
  return bytes;
}
