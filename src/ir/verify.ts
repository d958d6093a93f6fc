import { STATE_SIZE } from '../../runtime/layout.js';
import { operations } from './operations.js';
import { type IrBlock, bytesWritten, type IrFunction, rootsOfStep, successors, valuesUnder } from './function.js';
import { isBoolean, type Value, widthOf } from './value.js';

function check(holds: boolean, what: string): void {
  if (!holds) throw new Error(what);
}

function verifyValue(value: Value, epochs: ReadonlySet<number>): void {
  const { op, args, lanes } = value;
  const [a, b] = args;
  check(value.min <= value.max && lanes >= 1 && Number.isInteger(lanes), `${op} has no lanes or an empty range`);
  if (op in operations) {
    const agree = args.every((arg) => arg.lanes === lanes || arg.lanes === 1);
    check(agree, `${op} has arguments of different lengths`);
  }
  if (op === 'shl' || op === 'shr') check(b.min >= 0n, `${op} may shift by a negative amount`);
  if (op === 'div')
    check(
      args.every((arg) => arg.min >= 0n && widthOf(arg) <= 64),
      'div takes unsigned 64 bits',
    );
  if (op === 'ones' || op === 'bitLength' || op === 'popcount') check(a.min >= 0n, `${op} of a negative number`);
  if (op === 'select' || op === 'pack') check(isBoolean(a), `${op} needs conditions`);
  if (op === 'splat' || op === 'unpack') check(a.lanes === 1, `${op} needs a scalar`);
  if (op === 'lookup') check(b.min >= 0n, 'lookup may have a negative index');
  if (op === 'table') check(a.min >= 0n && a.max < value.detail.length, 'a table index may be out of range');
  if (op === 'read') check(epochs.has(value.detail.epoch), 'a read belongs to a step that has not started');
}

function verifyBlock(block: IrBlock): void {
  const epochs = new Set<number>();
  const seen = new Set<Value>();
  for (const step of block.steps) {
    epochs.add(step.epoch);
    for (const value of valuesUnder(rootsOfStep(step), seen)) verifyValue(value, epochs);
    check(step.guards.length === 0 || !step.loop, 'a lane loop has guards');
    for (const write of step.writes) {
      const { space, place, mask, value } = write;
      check(!mask || (isBoolean(mask) && mask.lanes === value.lanes), 'a write has an ill-formed mask');
      const inside = place.min >= 0n && Number(place.max) + bytesWritten(write) <= STATE_SIZE;
      check(space === 'guest' || inside, 'a write may leave the register file');
    }
  }
  const { selector } = block.exit;
  if (selector) for (const value of valuesUnder([selector], seen)) verifyValue(value, epochs);
}

/** Throws if a function breaks a rule of the IR. `stage` says where it came from. */
export function verifyFunction(fn: IrFunction, stage: string): void {
  fn.blocks.forEach((block, index) => {
    try {
      verifyBlock(block);
      check(
        successors(block).every((target) => target < fn.blocks.length),
        'an exit leads nowhere',
      );
    } catch (error) {
      throw new Error(`malformed IR in block ${index} after ${stage}: ${(error as Error).message}`, { cause: error });
    }
  });
}
