import { hex } from '../../runtime/bits.js';
import { FFR_NUMBER, LOOKUPS, P, P_STRIDE, REGISTERS_END, Slot, SPILLS, Z, Z_STRIDE } from '../../runtime/layout.js';
import { type IrBlock, type Exit, type IrFunction, rootsOfStep, type Target, valuesUnder } from './function.js';
import { isConstant, laneType, type LaneType, type Space, type Value, widthOf } from './value.js';

const SHOWN_LANES = 16;

/** A name for a place in the register file, such as `z3+16`. */
export function nameOfPlace(offset: number): string {
  const at = (name: string, start: number): string => (offset === start ? name : `${name}+${offset - start}`);
  const inBank = (prefix: string, base: number, stride: number): string => {
    const n = Math.floor((offset - base) / stride);
    return at(prefix === 'p' && n === FFR_NUMBER ? 'ffr' : prefix + n, base + n * stride);
  };
  if (offset < Slot.sp) return inBank('x', 0, 8);
  if (offset < P)
    for (const name in Slot) if (Slot[name as keyof typeof Slot] === (offset & ~7)) return at(name, offset & ~7);
  if (offset >= P && offset < P + (FFR_NUMBER + 1) * P_STRIDE) return inBank('p', P, P_STRIDE);
  if (offset >= Z && offset < REGISTERS_END) return inBank('z', Z, Z_STRIDE);
  return offset >= SPILLS && offset < LOOKUPS ? at('spill', SPILLS) : `state+${offset}`;
}

const number = (n: bigint): string => (n > -1000n && n < 1000n ? `${n}` : n < 0n ? `-${hex(-n)}` : hex(n));
const typeName = ({ bits, signed }: LaneType): string => `${signed ? 'i' : 'u'}${bits}`;

function rangeName(value: Value): string {
  const type = laneType(widthOf(value), value.min < 0n);
  const isWhole = type.min === value.min && type.max === value.max;
  const name = isWhole ? typeName(type) : `${number(value.min)}..${number(value.max)}`;
  return value.lanes > 1 ? `${value.lanes} x ${name}` : name;
}

function list(items: readonly (number | bigint)[]): string {
  return `[${items.slice(0, SHOWN_LANES).join(' ')}${items.length > SHOWN_LANES ? ' …' : ''}]`;
}

function opName(value: Value): string {
  switch (value.op) {
    case 'wrap':
    case 'saturate':
    case 'overflows':
    case 'read':
      return `${value.op}.${typeName(value.detail)}`;
    case 'special':
      return value.detail.name;
    case 'cast':
      return `cast.${value.detail.from}.${typeName(value.detail)}`;
    case 'series':
    case 'permute':
      return `${value.op} ${list(value.detail)}`;
    case 'reduce':
    case 'condition':
      return `${value.op}.${value.detail}`;
    case 'pack':
    case 'unpack':
      return `${value.op}.${value.detail.stride}`;
    case 'flags':
      return `flags.${value.detail.subtract ? 'sub' : 'add'}${value.detail.bits}`;
    case 'locate':
    case 'probe':
      return `${value.op}.${value.detail.access} ${value.detail.count} x ${value.detail.granule} bytes at`;
    default:
      return value.op;
  }
}

function printBlock(block: IrBlock, index: number): string[] {
  const lines = [`block ${index}${block.address === undefined ? '' : ` at ${hex(block.address)}`}`];
  const names = new Map<Value, string>();
  const seen = new Set<Value>();
  const name = (value: Value): string => names.get(value) ?? number(value.min);
  const placeName = (space: Space, place: Value): string =>
    space === 'state' && isConstant(place) ? nameOfPlace(Number(place.min)) : `${space}[${name(place)}]`;
  const define = (roots: Value[]): void => {
    for (const value of valuesUnder(roots, seen)) {
      if (value.op === 'constant') continue;
      const args = value.args.map(name);
      if (value.op === 'read') args[0] = placeName(value.detail.space, value.args[0]);
      names.set(value, `%${names.size}`);
      lines.push(`${`    ${name(value)} = ${opName(value)} ${args.join(', ')}`.padEnd(56)} ; ${rangeName(value)}`);
    }
  };
  const target = (to: Target): string => (typeof to === 'number' ? `block ${to}` : hex(to));
  const exitLine = ({ kind, selector, targets }: Exit): string =>
    [kind, selector && name(selector), (targets as readonly Target[]).map(target).join(', ')].filter(Boolean).join(' ');

  for (const step of block.steps) {
    if (step.call) lines.push(`  call ${step.call.callee}`);
    if (step.guards.length + step.writes.length === 0) continue;
    lines.push(
      step.loop
        ? `  loop ${step.loop.count} times${step.once ? ', once' : ''}`
        : `  step at instruction ${step.position}`,
    );
    define(rootsOfStep(step));
    for (const { value } of step.guards) lines.push(`    guard ${name(value)}`);
    for (const { space, place, bits, value, mask } of step.writes) {
      lines.push(`    write.${bits} ${placeName(space, place)}, ${name(value)}${mask ? ` where ${name(mask)}` : ''}`);
    }
  }
  if (block.exit.selector) define([block.exit.selector]);
  return [...lines, `  ${exitLine(block.exit)}`];
}

export function printFunction(fn: IrFunction): string {
  return fn.blocks.flatMap(printBlock).join('\n') + '\n';
}
