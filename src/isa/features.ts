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
] as const;

export type Feature = (typeof FEATURE_NAMES)[number];

/** What must be enabled for an instruction not to trap. SVE instructions need both units. */
export const Unit = { none: 0, simd: 1, sve: 3 } as const;
export type Unit = (typeof Unit)[keyof typeof Unit];
