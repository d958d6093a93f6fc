// Finds which source lane an instruction puts in each lane of its result.
//
// The instruction's IR says whether it permutes, and which registers it reads and writes, in lanes of what size. Where a
// lane goes may depend on a predicate or on a vector of indices, so that is found by running the IR on numbered lanes.
import { Cpu, disassemble, Memory } from 'a64jit/browser';

/** What each run puts in a byte with some number. The first two spell the number, and the third confirms it. */
const TAGS = [(id) => id & 0xff, (id) => id >> 8, (id) => ((id * 167 + (id >> 8) * 59) % 251) + 1];

let scratch;

function resultOf(cpu, word, destination, tagged, tag) {
  scratch.x.set(cpu.x);
  for (let n = 0; n < 16; n++) scratch.p(n).set(cpu.p(n));
  for (let n = 0; n < 32; n++) scratch.z(n).u8.set(cpu.z(n).u8);
  for (const { n } of tagged) scratch.z(n).u8.forEach((_, at, bytes) => (bytes[at] = tag((n + 1) * 256 + at)));
  scratch.execute([word]);
  return scratch.z(destination).u8.slice();
}

/** For each lane of the result: its source, null if it is always zero, or undefined if it is something else. */
function originsOf(cpu, word, result, tagged) {
  const [low, high, check] = TAGS.map((tag) => resultOf(cpu, word, result.n, tagged, tag));
  return Array.from({ length: result.length / result.size }, (_, lane) => {
    const at = lane * result.size;
    if ((low[at] | high[at] | check[at]) === 0) return null;
    const source = tagged.find(({ n }) => n === high[at] - 1);
    const isConfirmed = source && check[at] === TAGS[2](high[at] * 256 + low[at]);
    return isConfirmed ? { register: source, lane: Math.floor(low[at] / source.size) } : undefined;
  });
}

/** Describes what an instruction would do to a processor as it is now, if it permutes vectors. */
export function permuteOf(cpu, word, typeOf) {
  const assembly = disassemble(word);
  if (!/^\w+ [vz]\d/.test(assembly) || /^ld/.test(assembly)) return undefined;
  scratch ??= new Cpu({ engine: 'interpreter', memory: new Memory({ capacity: 2 ** 20 }) });
  scratch.vectorLength = cpu.vectorLength;
  const ir = scratch.translate([word]).unoptimizedIr;
  const [, bits, written] = /write\.(\d+) z(\d+),/.exec(ir) ?? [];
  if (!written || !/= (permute|lookup)/.test(ir)) return undefined;

  const length = / z\d/.test(assembly) ? cpu.vectorLength / 8 : 16;
  const result = { n: Number(written), size: Math.min(bits / 8, 8), length };
  const reads = [...ir.matchAll(/read\.[iu](\d+) z(\d+)/g)].map(([, size, n]) => ({
    n: Number(n),
    size: Math.min(size / 8, 8),
  }));
  const registers = reads.filter(({ n }, index) => reads.findIndex((other) => other.n === n) === index);
  // REVB and its kin move the parts of a lane.
  if (assembly.startsWith('rev')) result.size = Math.min(...registers.map(({ size }) => size));
  // One of the registers may hold indices, and must keep its values.
  const choices = [registers, ...registers.map((kept) => registers.filter((other) => other !== kept))];
  const count = (origins) => origins.filter(Boolean).length;
  const [origins] = choices.map((tagged) => originsOf(cpu, word, result, tagged)).sort((a, b) => count(b) - count(a));
  // One lane may come from a general register.
  if (count(origins) === 0 || origins.filter((origin) => origin === undefined).length > 1) return undefined;

  const sources = registers.filter((register) => origins.some((origin) => origin?.register === register));
  const rowOf = ({ n, size }, bytes) => ({ name: `z${n}`, type: typeOf(`z${n}`, size), bytes: bytes.slice(0, length) });
  return {
    assembly,
    result: rowOf(result, resultOf(cpu, word, result.n, [])),
    sources: sources.map((source) => rowOf(source, cpu.z(source.n).u8)),
    origins: origins.map((origin) => origin && { source: sources.indexOf(origin.register), lane: origin.lane }),
  };
}
