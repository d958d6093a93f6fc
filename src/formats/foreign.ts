/** Files that would run as raw words, and mean something else. */

/** Patterns on the first bytes, taken as Latin-1. They are long enough to make a chance match with code unlikely. */
/* eslint-disable no-control-regex -- the signatures are binary */
const FOREIGN: readonly [signature: RegExp, name: string, advice?: string][] = [
  [/^([\xce\xcf]\xfa\xed\xfe|\xfe\xed\xfa[\xce\xcf])/, 'a Mach-O file'],
  [/^\xca\xfe\xba[\xbe\xbf]\0\0\0/, 'a universal Mach-O file'],
  [/^MZ.{62,1024}PE\0\0/s, 'a Windows program (PE/COFF)'],
  // The machine, no optional header, and the name of the first section.
  [/^(\x64\xaa|[\x41\x4e]\xa6|\x64\x86|[\x4c\xc0\xc4]\x01).{14}\0\0..[./a-z]/s, 'a COFF object file'],
  [/^\0\0\xff\xff[\0-\x02]\0(\x64\xaa|[\x41\x4e]\xa6|\x64\x86|\x4c\x01)/, 'a COFF object file'],
  [/^(BC\xc0\xde|\xde\xc0\x17\x0b)/, 'LLVM bitcode', 'compile without -flto'],
  [/^\0asm\x01\0\0\0/, 'a WebAssembly module'],
  [/^PK\x03\x04[\x0a-\x3f]\0..[\0\x08-\x0e\x5d\x5f\x63]\0/s, 'a zip archive', 'unpack it first'],
  [/^.{257}ustar[\0 ]/s, 'a tar archive', 'unpack it first'],
  [/^7z\xbc\xaf\x27\x1c/, 'a 7-Zip archive', 'unpack it first'],
  [/^\xfd7zXZ\0/, 'compressed with xz', 'pipe it through xz -dc'],
  [/^BZh[1-9]1AY&SY/, 'compressed with bzip2', 'pipe it through bzip2 -dc'],
  [/^\x28\xb5\x2f\xfd/, 'compressed with Zstandard', 'pipe it through zstd -dc'],
  [/^\x04\x22\x4d\x18[\x40-\x7f]/, 'compressed with LZ4', 'pipe it through lz4 -dc'],
  [/^\x1f\x8b\x08/, 'gzipped twice', 'unzip it first'],
  [/^%PDF-\d/, 'a PDF document', 'copy its text into a file'],
];
/* eslint-enable no-control-regex */

/** Why a file cannot be read, if it is of a kind that is known and not supported. */
export function refusalOf(head: Uint8Array): string | undefined {
  const start = String.fromCharCode(...head.subarray(0, 1100));
  const [, name, advice = 'build for aarch64-linux-gnu, which gives ELF'] =
    FOREIGN.find(([signature]) => signature.test(start)) ?? [];
  return name && `this is ${name}, which cannot be read; ${advice}, or give the format bin if it is raw words`;
}
