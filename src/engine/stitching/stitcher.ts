/**
 * The quick compiler, for WebAssembly. It copies the template of each word's form, and joins the blocks with branches.
 * There is no IR, so it costs a small part of what the optimiser does. Registers stay in the register file.
 *
 * A function takes a budget and returns what is left of it, or -1 if the host has told it to leave. When a guard fails it
 * bails out as optimised code does, unless the block has been marked to call the evaluator and go on.
 */
import { times } from '../../../runtime/bits.js';
import { PAGE_SIZE, Slot } from '../../../runtime/layout.js';
import type { RegisterFile } from '../../../runtime/register-file.js';
import type { Window } from '../../../runtime/tlb.js';
import { encodeBody } from '../../backends/wasm/module.js';
import { Branch, FlagsUse, Header, KEEPS_FLAGS, type Template, TEMPORARIES } from '../../backends/wasm/template.js';
import { HOST_CALLS, type HostCall } from '../../ir/function.js';
import type { Bailout } from '../../lower/machine.js';
import type { FormFacts } from '../cold/form-facts.js';
import type { RunnableForm } from '../cold/forms.js';
import type { Sites } from '../cold/sites.js';
import { Control, Site } from '../cold/tables.js';
import type { BasicBlock } from '../regions/basic-block.js';
import type { Expectations } from '../regions/windows.js';
import { BUDGET, Code, type Label, Op, Result } from './code.js';
import { Copier, UNKNOWN_FLAGS } from './copier.js';
import { FORWARDED } from './forwarder.js';
import { Layout } from './layout.js';

const LOCALS = [
  ...times(3, () => ({ type: 'i32' as const })),
  ...times(1 + FORWARDED, () => ({ type: 'i64' as const })),
];

/** What every stitched module imports. */
export const IMPORTS = [...HOST_CALLS, 'settleFlags', 'nested', 'form'] as const;

/** The number of a stitched function's bailout is the index of the block, times this, plus the instruction's position. */
const BAILOUTS_PER_BLOCK = PAGE_SIZE / 4;

export function stitchedBailout(number: number): Bailout {
  const position = number % BAILOUTS_PER_BLOCK;
  return { source: (number - position) / BAILOUTS_PER_BLOCK, position, origin: position };
}

/** The kind of `Branch` that a block ends with. One that has no template writes the program counter. */
export const branchOf = ({ branches, forms, length }: BasicBlock): number =>
  branches ? (forms[length - 1].function?.template?.[Header.branch] ?? Branch.indirect) : Branch.none;

/** What a function is made for. */
export interface Surroundings {
  readonly registers: RegisterFile;
  readonly sites: Sites;
  /** The window that accesses off the stack pointer are expected to keep to. */
  readonly stack: Window | undefined;
  /** What the other accesses of one function expect. */
  readonly expectations: Expectations | undefined;
}

export abstract class Stitcher {
  protected readonly code = new Code();
  protected readonly layout: Layout;
  protected readonly sites: Sites;
  protected readonly base: number;
  protected block!: BasicBlock;
  /** Of the instruction in its block. */
  protected position = 0;
  /** After a direct branch, the bytes from it to its target. */
  protected distance = 0;
  private readonly copier: Copier;
  private readonly likelyKinds: Int8Array;
  private aborted: Label = 0;
  private failed: Label = 0;

  /** The blocks are in the order that they will have, and `successors` are the ones that each may branch straight to. */
  constructor(
    protected readonly blocks: readonly BasicBlock[],
    protected readonly successors: readonly (readonly number[])[],
    { registers, sites, stack, expectations }: Surroundings,
  ) {
    this.sites = sites;
    this.base = registers.base;
    this.layout = new Layout(this.code, successors);
    this.copier = new Copier(this.code, registers, IMPORTS.indexOf('settleFlags'), {
      writePc: () => this.writePc(),
      windowOf: (access, isOffSp) => {
        if (isOffSp) return stack;
        return this.mayBailOut ? expectations?.windowOf(this.layout.current, this.position, access) : undefined;
      },
    });
    this.likelyKinds = new Int8Array(blocks.length).fill(UNKNOWN_FLAGS);
  }

  /** Writes what is around the blocks, which must end with a return. */
  protected abstract frame(writeBlocks: () => void): void;
  protected abstract enterBlock(index: number): void;
  /** Takes the kind of `Branch` that the block has ended with. The budget is up to date. */
  protected abstract leaveBlock(index: number, branch: number): void;
  /** Leaves the address of the current instruction on the stack. */
  protected abstract writePc(): void;
  /** After the program counter has been stored for the host, which has left it at a given position. */
  protected abstract restorePc(position: number): void;

  body(): Uint8Array {
    const { code, base } = this;
    this.aborted = code.open(Op.block);
    code.int32(0);
    this.failed = code.open(Op.block, Result.i32);
    this.frame(() => this.layout.write((index) => this.writeBlock(index)));
    code.close().access(Op.store32, base + Slot.bailout);
    code.store(base + Control.entered, this.blocks[0].site);
    code.int32(-1).get(BUDGET).op(Op.sub).op(Op.return);
    code.close().int32(-1);
    return encodeBody([...LOCALS, ...TEMPORARIES.slice(0, this.copier.temporaries)], code.written);
  }

  private get mayBailOut(): boolean {
    return !this.block.callsEvaluator && !this.block.calls;
  }

  private writeBlock(index: number): void {
    const { code, copier, likelyKinds } = this;
    const { words, forms, calls, site, length } = (this.block = this.blocks[index]);
    copier.flagsKind = UNKNOWN_FLAGS;
    copier.likelyKind = likelyKinds[index];
    copier.registers.forget();
    this.position = 0;
    this.enterBlock(index);
    code.increase(site + Site.heat, 1);
    if (calls?.beforeBlock) this.callHook('beforeBlock');
    const branch = branchOf(this.block);
    // V8 fuses a comparison with its branch only if nothing comes between them.
    const spendsEarly = branch === Branch.conditional;
    for (; this.position < length; this.position++) {
      if (calls?.beforeInstruction[this.position]) this.callHook('beforeInstruction');
      if (spendsEarly && this.position === length - 1) this.spend();
      this.instruction(forms[this.position], words[this.position], index);
    }
    if (calls?.fallThrough) this.callHook('fallThrough');
    if (!spendsEarly) this.spend();
    const kind = copier.flagsKind === UNKNOWN_FLAGS ? copier.likelyKind : copier.flagsKind;
    for (const next of this.successors[index]) if (likelyKinds[next] === UNKNOWN_FLAGS) likelyKinds[next] = kind;
    this.leaveBlock(index, branch);
  }

  private spend(): void {
    this.code.get(BUDGET).int32(this.block.length).op(Op.sub).set(BUDGET);
  }

  private instruction({ facts, function: made }: RunnableForm, word: number, index: number): void {
    const { code, copier, block } = this;
    const template = made?.template;
    if (!template || block.patched.includes(this.position)) return this.callForm(facts, template);

    this.distance = copier.prepare(made.run, word);
    copier.prepareFlags(template);
    if (!template[Header.hasGuards]) return copier.copy(template, facts, 0);
    if (this.mayBailOut) {
      code.int32(index * BAILOUTS_PER_BLOCK + this.position);
      copier.copy(template, facts, this.failed);
      return void code.op(Op.drop);
    }
    const before = copier.flagsKind;
    const done = code.open(Op.block);
    copier.copy(template, facts, code.open(Op.block));
    const after = copier.flagsKind;
    code.branch(done).close();
    copier.flagsKind = before;
    copier.settle();
    this.evaluate(false);
    code.close();
    if (copier.flagsKind !== after) [copier.flagsKind, copier.likelyKind] = [UNKNOWN_FLAGS, after];
  }

  private callForm({ usesPc, branches, mask, bits }: FormFacts, template: Template | undefined): void {
    const { code, copier } = this;
    const ignoresFlags = template?.[Header.flagsUse] === FlagsUse.none && template[Header.flagsKind] === KEEPS_FLAGS;
    if (usesPc || !ignoresFlags) copier.settle();
    if (usesPc) return this.evaluate(branches);
    const done = code.open(Op.block);
    const declined = code.open(Op.block);
    // The evaluator can run whatever a patched word has become, and leaves if that is a branch.
    if (this.block.patched.includes(this.position))
      this.writeWord().int32(mask).op(Op.and).int32(bits).op(Op.ne).branchIf(declined);
    this.writeWord().int32(this.base).call(IMPORTS.indexOf('form'));
    code.int32(0).op(Op.ge).branchIf(done).close();
    const before = copier.flagsKind;
    copier.settle();
    this.evaluate(false);
    code.close();
    if (copier.flagsKind !== before) copier.flagsKind = UNKNOWN_FLAGS;
  }

  private writeWord(): Code {
    const { code, block, position } = this;
    if (!block.patched.includes(position)) return code.int32(block.words[position] ?? 0);
    return code.load(this.sites.get(block.site, Site.words) + position * 4);
  }

  private evaluate(branches: boolean): void {
    this.callHost('evaluate');
    if (!branches) this.restorePc(this.position + 1);
  }

  private callHook(callee: HostCall): void {
    this.copier.settle();
    this.callHost(callee);
    this.restorePc(this.position);
  }

  private callHost(callee: HostCall): void {
    const { code, position } = this;
    this.copier.registers.forget();
    code.int32(0);
    this.writePc();
    code.access(Op.store64, this.base + Slot.pc);
    this.writeWord();
    code.get(BUDGET).int32(position).op(Op.sub).call(IMPORTS.indexOf(callee)).branchIf(this.aborted);
  }
}
