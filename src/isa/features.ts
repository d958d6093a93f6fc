/** The optional parts of the architecture that can be switched off. */
export const FEATURE_NAMES = [
  'crc32',
  'lse',
  'rcpc',
  'flagm',
  'rdm',
  'dotprod',
  'i8mm',
  'sve',
  'sve2',
  'bitperm',
  'f64mm',
  'fp16',
  'fp16fml',
  'bf16',
  'fcma',
  'frintts',
  'jscvt',
  'f32mm',
  'aes',
  'sha2',
  'sha3',
  'sm4',
  'sve2-aes',
  'sve2-sha3',
  'sve2-sm4',
  'pauth',
] as const;

export type Feature = (typeof FEATURE_NAMES)[number];

/** What must be enabled for an instruction not to trap. SVE instructions need both units. */
export const Unit = { none: 0, simd: 1, sve: 3 } as const;
export type Unit = (typeof Unit)[keyof typeof Unit];
