/** Runs the IR of one instruction as it comes from its definition, and generates no code. */
import type { RegisterFile } from '../../../runtime/register-file.js';
import type { Step } from '../../ir/function.js';
import type { Node, Value } from '../../ir/value.js';
import { type Action, call, perform } from './action.js';
import { Evaluator, Stage, START } from './evaluator.js';
import { type Fault, type GuestAccess, Transfer } from './guest-access.js';
import { toBytes } from './words.js';

/**
 * Runs a word of the form that it was made for. If it faults, nothing has changed. Otherwise it reads all its registers,
 * then makes its accesses in order, and then writes its registers, whatever a device or a hook does in between.
 */
export type Interpretation = (word: number) => Fault | undefined;

export function interpret(step: Step, registers: RegisterFile, guest: GuestAccess): Interpretation {
  const transfers = new Map<Value, Transfer>();
  const loaded = new Set<Transfer>();
  const evaluator: Evaluator = new Evaluator({
    state: registers.view,
    loaded(locate) {
      loaded.add(transfers.get(locate)!);
      return transfers.get(locate)!.bytes;
    },
    probe(out, probe) {
      return call((transfer) => guest.probe(transfer, out), transferOf(probe));
    },
  });

  function transferOf(locate: Value, mask = locate.args[1] as Value | undefined): Transfer {
    const { args, detail } = locate as Node<'locate'>;
    return new Transfer(evaluator.words(args[0], 2), mask && evaluator.conditions(mask), detail);
  }

  for (const { value } of step.guards) transfers.set(value, transferOf(value));
  const stores: Action[] = [];
  const writes: Action[] = [];
  for (const { space, place, bits, value, mask } of step.writes) {
    const words = evaluator.low(value, bits);
    if (space === 'state') {
      writes.push(toBytes(registers.view, evaluator.words(place, 1), words, bits));
    } else {
      const transfer = transferOf(place, mask);
      stores.push(
        toBytes(transfer.bytes, START, words, bits),
        call((stored) => guest.store(stored), transfer),
      );
    }
  }

  const checked = [...transfers.values()];
  // A device sees a load even if the zero register takes its result.
  const loads = checked.filter((transfer) => transfer.detail.access === 'read' || loaded.has(transfer));
  const { word, actions } = evaluator;
  const [decoding, starting] = [actions[Stage.decoded], actions[Stage.started]];
  const finishing = [...actions[Stage.loaded], ...stores, ...writes];
  let isDecoded = false;

  return (instruction) => {
    if (!isDecoded || word[0] !== (instruction | 0)) {
      word[0] = instruction;
      perform(decoding);
      isDecoded = true;
    }
    perform(starting);
    for (let i = 0; i < checked.length; i++) {
      const fault = guest.check(checked[i]);
      if (fault) return fault;
    }
    for (let i = 0; i < loads.length; i++) guest.load(loads[i]);
    perform(finishing);
    return undefined;
  };
}
