/** LD1 to LD4 and ST1 to ST4. */
import { select, eq } from '../../ir/arithmetic.js';
import { concat, everyNth, interleave, laneOf, slice } from '../../ir/lanes.js';
import { laneType, type Value } from '../../ir/value.js';
import { type AddressMode, baseOnly, postIndexed } from '../base/addressing.js';
import { define } from '../definition.js';
import { type Form, RESERVED, simd } from '../form.js';
import { gpr, Indexed, v, VectorList, vLanes } from '../operands.js';
import type { Fields } from '../pattern.js';
import { load, store } from '../state.js';
import { BARE, immediate } from '../syntax/numbers.js';
import { literal, type Syntax } from '../syntax/syntax.js';
import { Element } from './shapes.js';

/** Without write-back, or post-indexed by a register. Register 31 stands for the number of bytes moved. */
function modeOf({ Rn, Rm }: Fields, bytes: number): AddressMode {
  if (!Rm) return baseOnly(Rn);
  const [m, own] = [gpr(1, Rm), literal(`#${bytes}`)];
  return postIndexed(Rn, {
    print: (word, address) => (Rm.of(word) === 31 ? own : m).print(word, address),
    parse: (cursor) =>
      cursor.attempt(() => own.parse(cursor) && cursor.assign(Rm, 31)) || (cursor.next !== 'xzr' && m.parse(cursor)),
    get value() {
      return select(eq(Rm.value, 31), bytes, m.value);
    },
  });
}

function structure(f: Fields, registers: Syntax, bytes: number, move: (address: Value) => void): Form {
  const mode = modeOf(f, bytes);
  return simd([registers, mode.syntax], () => {
    move(mode.address());
    mode.writeBack?.();
  });
}

function multiple(f: Fields, count: number, interleaved: boolean): Form | undefined {
  if (interleaved && f.size === 3 && !f.Q) return RESERVED;
  const list = new VectorList(v(f.size, f.Q, f.Rt), count);
  const [{ esize, lanes }] = list.registers;
  return structure(f, list, count << (3 + f.Q), (address) => {
    if (!f.load)
      return store(address, esize, (interleaved ? interleave : concat)(...list.registers.map((t) => t.value)));
    const loaded = load(address, laneType(esize, false), lanes * count);
    list.registers.forEach((t, i) =>
      t.write(interleaved ? everyNth(loaded, count, i) : slice(loaded, i * lanes, lanes)),
    );
  });
}

function single(f: Fields, size: number): Form {
  const list = new VectorList(vLanes(size, f.Rt), f.num + 1);
  const elements = list.registers.map((register) => new Element(register, f.index));
  return structure(f, new Indexed(list, immediate(f.index, { format: BARE })), elements.length << size, (address) => {
    if (!f.load) return store(address, 8 << size, concat(...elements.map((element) => element.read())));
    const loaded = load(address, laneType(8 << size, false), elements.length);
    elements.forEach((element, i) => element.write(laneOf(loaded, i)));
  });
}

function replicating(f: Fields): Form {
  const list = new VectorList(v(f.size, f.Q, f.Rt), f.num + 1);
  return structure(f, list, (f.num + 1) << f.size, (address) => {
    const loaded = load(address, laneType(8 << f.size, false), f.num + 1);
    list.registers.forEach((t, i) => t.write(laneOf(loaded, i)));
  });
}

for (const [post, Rm] of [
  ['0', '00000'],
  ['1', 'Rm'],
]) {
  for (const [opcode, count] of [
    ['0111', 1],
    ['1010', 2],
    ['0110', 3],
    ['0010', 4],
  ] as const) {
    define('load: st1 ld1', `0 Q 001100 ${post} load 0 ${Rm} ${opcode} size Rn Rt`, (f) => multiple(f, count, false));
  }
  for (const [opcode, count] of [
    ['1000', 2],
    ['0100', 3],
    ['0000', 4],
  ] as const) {
    const names = `load: st${count} ld${count}`;
    define(names, `0 Q 001100 ${post} load 0 ${Rm} ${opcode} size Rn Rt`, (f) => multiple(f, count, true));
  }
  // The two bits of the count are in the opposite order to their significance.
  const withCount = (f: Fields): Fields => ({ ...f, num: f.op * 2 + f.R });
  ['00 op index:3', '01 op index:2 0', '10 op index 00', '10 op 001'].forEach((rest, size) => {
    const names = 'load op R: st1 st2 st3 st4 ld1 ld2 ld3 ld4';
    define(names, `0 index 001101 ${post} load R ${Rm} ${rest} Rn Rt`, (f) => single(withCount(f), size));
  });
  define('op R: ld1r ld2r ld3r ld4r', `0 Q 001101 ${post} 1 R ${Rm} 11 op 0 size Rn Rt`, (f) =>
    replicating(withCount(f)),
  );
}
