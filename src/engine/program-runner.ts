import type { AddressRange, Dependent } from '../../runtime/address-space.js';
import { Slot } from '../../runtime/layout.js';
import { BasicBlock, BasicBlocks } from './basic-blocks.js';
import { type Core, REQUESTED } from './core.js';
import type { Region } from './region.js';
import { PASSAGE_SAMPLING, Regions } from './regions.js';
import { MAX_BUDGET } from './slices.js';
import type { Cause } from './stop.js';

const LIMIT: Cause = { reason: 'limit' };
const UNTIL: Cause = { reason: 'until' };

/** Runs code from memory, following branches: cold blocks one instruction at a time, and hot ones as regions. */
export class ProgramRunner implements Dependent {
  private readonly blocks: BasicBlocks;
  private readonly regions: Regions;
  private readonly slots: Int32Array;
  private untilSample = PASSAGE_SAMPLING;
  /** Where a block was left half way, so that going on from there does not count as starting one. */
  private resumesAt: bigint | undefined;

  constructor(private readonly core: Core) {
    this.blocks = new BasicBlocks(core);
    this.regions = new Regions(core, this.blocks);
    this.slots = core.registers.views.i32;
    core.space.addDependent(this);
  }

  dropCode(range: AddressRange): void {
    for (const block of this.blocks.within(range)) {
      if (block.regions.size > 0) this.blocks.noteRewrite(block);
      this.blocks.drop(block);
    }
  }

  /** Has the code in a range decoded again, although it has not changed. */
  refetch(range: AddressRange): void {
    for (const block of this.blocks.within(range)) this.blocks.drop(block);
  }

  dropWindows(range: AddressRange): void {
    this.regions.dropRelyingOn(range);
  }

  holdsCodeIn(range: AddressRange): boolean {
    return this.blocks.within(range).length > 0;
  }

  dropAll(): void {
    this.blocks.dropAll();
  }

  get stopAddresses(): readonly bigint[] {
    return this.blocks.stopAddresses;
  }

  /** Makes every stop address the start of a block that is in no region. */
  set stopAddresses(addresses: readonly bigint[]) {
    const old = this.blocks.stopAddresses;
    if (addresses.length === old.length && addresses.every((address, index) => address === old[index])) return;
    this.blocks.stopAddresses = addresses;
    for (const start of old)
      for (const block of this.blocks.within({ start, end: start + 1n })) block.isStopAddress = false;
    for (const start of addresses) {
      for (const block of this.blocks.within({ start, end: start + 1n })) {
        if (block.start !== start || block.regions.size > 0) this.blocks.drop(block);
        else block.isStopAddress = true;
      }
    }
  }

  run(maxInstructions: number): Cause {
    const { core, blocks, slots } = this;
    const end = core.completed + maxInstructions;
    let previous: BasicBlock | undefined;
    let lastRegion: Region | undefined;
    /** Whether a region has just given up here, so that the slow path must take the next step. */
    let bailedOut = false;

    for (;;) {
      const low = slots[Slot.pc >> 2];
      const high = slots[(Slot.pc >> 2) + 1];
      const follower = previous?.followerAt(low, high, core.routines);
      let block = follower ?? blocks.recentAt(low, high);
      if (block === undefined || block.isStopAddress || core.completed >= end) {
        const found = this.stopHere(end) ?? blocks.at(core.pc);
        if (!(found instanceof BasicBlock)) {
          core.settleFlags();
          return found;
        }
        block = found;
      }
      if (block !== follower) previous?.noteFollower(block);

      const { region } = block;
      if (region !== undefined && !bailedOut && (region.units & core.disabledUnits) === 0) {
        if (lastRegion !== undefined && lastRegion !== region && --this.untilSample === 0) {
          this.untilSample = PASSAGE_SAMPLING;
          this.regions.notePassage(lastRegion, region);
          lastRegion = undefined;
          continue;
        }
        bailedOut = this.runRegion(region, end - core.completed);
        previous = bailedOut ? undefined : this.leaver(region);
        lastRegion = region.isDiscarded ? undefined : region;
        continue;
      }

      core.settleFlags();
      const isHot = ++block.heat > block.threshold * this.regions.patience && region === undefined;
      if (isHot && block.compiles && core.completed + block.length <= end) {
        block.heat = 0;
        this.regions.start(block);
        if (!bailedOut || !block.isValid) continue;
      }
      const cause = core.profiler ? this.runColdCounted(block, end) : this.runCold(block, end);
      if (cause) return cause;
      previous = block;
      lastRegion = undefined;
      bailedOut = false;
    }
  }

  private stopHere(end: number): Cause | undefined {
    if (this.stopAddresses.includes(this.core.pc)) return UNTIL;
    return this.core.completed >= end ? LIMIT : undefined;
  }

  /** The block that a region has just been left from. */
  private leaver(region: Region): BasicBlock {
    return region.blocks[this.slots[Slot.bailout >> 2]];
  }

  /** Returns whether it bailed out. */
  private runRegion(region: Region, remaining: number): boolean {
    const { core, slots } = this;
    const budget = Math.min(remaining, MAX_BUDGET);
    const yieldAt = Math.max(budget - region.slices.current, 0);
    slots[Slot.yieldAt >> 2] = yieldAt;
    region.used = true;
    core.cache.hits++;
    const left = region.code.run(budget);
    core.completed += budget - (left < 0 ? ~left : left);
    core.profiler?.programs.charge(region);
    if (left >= 0) return false;

    const index = slots[Slot.bailout >> 2];
    const { source, position, origin } = region.code.bailouts[index];
    const block = region.blocks[source];
    core.pc = block.start + BigInt(position * 4);
    core.completed += position;
    if (origin === undefined) {
      // The end of a slice is no reason to leave the fast path.
      const yields = yieldAt > 0 && ~left < budget;
      if (yields) region.slices.next();
      this.slots[Slot.bailout >> 2] = -1;
      return !yields;
    }
    core.profiler?.programs.noteBailout(block, position);
    this.regions.noteFailure(region, index);
    return true;
  }

  private runColdCounted(block: BasicBlock, end: number): Cause | undefined {
    return this.core.profiler!.programs.runCold(block, () => this.runCold(block, end));
  }

  private runCold(block: BasicBlock, end: number): Cause | undefined {
    return this.runWordByWord(block, 0, end);
  }

  private runWordByWord(block: BasicBlock, from: number, end: number): Cause | undefined {
    const { core, slots } = this;
    const { words, routines } = block;
    const { generation } = core;
    const count = Math.min(words.length, from + end - core.completed);
    for (let i = from; i < count; i++) {
      const routine = routines[i];
      if (block.isHooked && !this.callHooks(block, i)) return core.stopRequested ? REQUESTED : undefined;
      const cause = core.step(routine, words[i]);
      if (core.profiler?.countsLanes) core.profiler.programs.afterInstruction(block, i);
      if (cause) return cause;
      if (routine.accessesMemory) block.noteAccess(i, slots[Slot.lastAccess >> 2]);
      if (core.generation !== generation) {
        if (i + 1 < words.length) this.resumesAt = core.pc;
        return undefined;
      }
    }
    if (block.isHooked && count < words.length) this.resumesAt = core.pc;
    return undefined;
  }

  /** Returns whether the instruction should still run. */
  private callHooks(block: BasicBlock, index: number): boolean {
    const { core } = this;
    const address = core.pc;
    const isUnchanged = (): boolean => !core.stopRequested && core.pc === address;
    const startsBlock = index === 0 && address !== this.resumesAt;
    this.resumesAt = address;
    if (startsBlock) core.hooks.fire('block', address, 4, address);
    if (!isUnchanged() || !block.isValid) return false;
    core.hooks.fire('instruction', address, 4, address, block.words[index]);
    if (!isUnchanged()) return false;
    this.resumesAt = undefined;
    // A handler may have rewritten the very instruction. Any other change can wait until it has run.
    return block.isValid || this.wordAt(address) === block.words[index];
  }

  private wordAt(address: bigint): number | undefined {
    const { space } = this.core;
    return space.refusal(address, 4, 'execute') ? undefined : Number(space.load(address, 4));
  }
}
