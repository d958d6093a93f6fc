import { ElfFile, FileType } from '../formats/elf/file.js';
import { DEFAULT_BASE, loadElf, readElf } from '../formats/elf/load.js';
import type { Module } from '../formats/elf/module.js';
import { chunksOfInput, MAX_ELF_BYTES } from '../formats/read.js';
import { PlainReplayer } from '../replay/plain-replayer.js';
import type { Replayer, Setback } from '../replay/replayer.js';
import { TarmacReplayer } from '../replay/tarmac-replayer.js';
import { at, placeOf, UsageError } from './errors.js';
import { openMainInput, readWhole } from './input.js';
import { type Machine, machinesFor, readStartState } from './machine.js';
import type { Options } from './options.js';
import { type Outcome, report } from './output.js';
import { Progress } from './progress.js';

interface Replay {
  readonly machine: Machine;
  readonly replayer: Replayer;
  setback?: Setback;
}

function outcomeOf({ machine, replayer, setback }: Replay, { name }: Options): Outcome {
  const { text, counts } = replayer.summary;
  const stop = setback?.stop ?? { reason: 'end', pc: machine.cpu.pc, instructions: replayer.instructions };
  const message = setback && `${placeOf(name, setback.line)}: ${setback.message}`;
  const isTarmac = replayer instanceof TarmacReplayer;
  return {
    machine,
    stop: { ...stop, ...(text && counts) },
    message,
    summary: text,
    failed: setback !== undefined,
    isQuiet: isTarmac,
  };
}

/** An object file is linked as it is loaded, and has only its symbols. */
const modulesOf = (name: string, file: ElfFile): Module[] =>
  file.type === FileType.relocatable ? [] : [{ name, file, bias: file.type === FileType.shared ? DEFAULT_BASE : 0n }];

export async function replay(options: Options): Promise<number> {
  const state = await readStartState(options);
  const image = options.image === undefined ? undefined : await readWhole(options.image, MAX_ELF_BYTES);
  const { input, reading, fractionRead } = await openMainInput(options);
  const isTarmac = input.format === 'tarmac';
  if (isTarmac && (options.load || options.map || options.save))
    throw new UsageError('a Tarmac trace supplies its own memory, so --load, --map and --save do not apply');

  const machines = machinesFor(options, state, isTarmac);
  const symbols = new Map<string, bigint>();
  const modules = image && at(options.image!, () => modulesOf(options.image!, new ElfFile(image)));
  const start = async (machine: Machine): Promise<Replay> => {
    const { cpu } = machine;
    // A Tarmac trace says what each load gave, so its image only supplies symbols.
    const loaded =
      image && at(options.image!, () => (isTarmac ? readElf(new ElfFile(image)) : loadElf(cpu.memory, image)));
    for (const [name, address] of loaded?.symbols ?? []) symbols.set(name, address);
    machine.prepare(symbols);
    await machine.start({ symbols, modules });
    const followsLength = !options.lengths && !state?.vectorLength;
    return {
      machine,
      replayer: isTarmac ? new TarmacReplayer(cpu, machine.given, followsLength) : new PlainReplayer(cpu),
    };
  };
  const replays: Replay[] = [];
  for (const machine of machines) replays.push(await start(machine));

  const progress = new Progress(fractionRead);
  try {
    for await (const chunk of chunksOfInput(input, { ...reading, core: options.core, everyCore: true })) {
      if (options.profiles && !image) for (const [name, address] of chunk.symbols ?? []) symbols.set(name, address);
      for (const each of replays) each.setback ??= each.replayer.replay(chunk);
      if (replays.every(({ setback }) => setback)) break;
      progress.update(replays[0].replayer.instructions);
    }
  } finally {
    progress.clear();
  }
  return report(
    replays.map((each) => outcomeOf(each, options)),
    options,
  );
}
