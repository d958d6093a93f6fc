/** One unit's table in .debug_line, of DWARF 2 to 5. */
import type { Cursor } from './cursor.js';
import { readValue, textOf } from './forms.js';
import type { DebugSections } from './sections.js';

const Opcode = { extended: 0, copy: 1, advancePc: 2, advanceLine: 3, setFile: 4, addToPc: 8, fixedAdvance: 9 } as const;
const Extended = { endSequence: 1, setAddress: 2 } as const;
const Content = { path: 1, folder: 2 } as const;

/** Rows for one run of addresses. Each lasts until the next, and line 0 means that the code has none. */
export interface Sequence {
  readonly start: bigint;
  readonly end: bigint;
  readonly offsets: readonly number[];
  readonly files: readonly number[];
  readonly lines: readonly number[];
}

export interface LineTable {
  /** By number. */
  readonly paths: readonly string[];
  readonly sequences: readonly Sequence[];
}

interface Encoding {
  readonly instructionSize: number;
  readonly lineBase: number;
  readonly lineRange: number;
  /** For each standard opcode from 1, how many operands it has. */
  readonly operandCounts: readonly number[];
}

const join = (folder: string | undefined, path: string): string =>
  !folder || /^([a-z]:)?[/\\]/i.test(path) ? path : `${folder.replace(/\/$/, '')}/${path}`;

/** Before DWARF 5, both lists count from 1, and folder 0 is where the compiler ran. */
function readOldPaths(header: Cursor, workingFolder: string | undefined): string[] {
  const [folders, paths] = [[workingFolder], ['']];
  for (let name; (name = header.text());) folders.push(join(workingFolder, name));
  for (let name; (name = header.text());) {
    const [folder] = [header.number(), header.number(), header.number()];
    paths.push(join(folders[folder], name));
  }
  return paths;
}

function readPaths(header: Cursor, sections: DebugSections): string[] {
  const readList = (): { path: string; folder: number }[] => {
    const fields = Array.from({ length: header.byte() }, () => [header.number(), header.number()]);
    const list = [];
    for (let count = header.number(); count > 0; count--) {
      let [path, folder] = [undefined as string | undefined, 0];
      for (const [content, form] of fields) {
        const value = readValue(header, form);
        if (content === Content.path) path = textOf(value, form, sections);
        if (content === Content.folder) folder = Number(value);
      }
      if (path === undefined) throw header.damaged('a file has no name');
      list.push({ path, folder });
    }
    return list;
  };
  const folders = readList().map(({ path }, index, [first]) => (index === 0 ? path : join(first.path, path)));
  return readList().map(({ path, folder }) => join(folders[folder], path));
}

function runProgram(program: Cursor, encoding: Encoding, fileCount: number): Sequence[] {
  const { instructionSize, lineBase, lineRange, operandCounts } = encoding;
  const firstSpecial = operandCounts.length + 1;
  const advanceOf = (opcode: number): number => Math.floor((opcode - firstSpecial) / lineRange) * instructionSize;
  const sequences: Sequence[] = [];
  while (!program.isDone) {
    const [offsets, files, lines]: number[][] = [[], [], []];
    let [start, offset, file, line] = [0n, 0, 1, 1];
    const addRow = (): void => {
      if (file >= fileCount) throw program.damaged(`there is no file ${file}`);
      if (line < 0 || line >= 2 ** 32) throw program.damaged(`there is no line ${line}`);
      offsets.push(offset);
      files.push(file);
      lines.push(line);
    };
    for (;;) {
      const opcode = program.byte();
      if (opcode >= firstSpecial) {
        offset += advanceOf(opcode);
        line += lineBase + ((opcode - firstSpecial) % lineRange);
        addRow();
      } else if (opcode === Opcode.extended) {
        const operands = program.part(program.number());
        const kind = operands.byte();
        if (kind === Extended.endSequence) break;
        if (kind !== Extended.setAddress) continue;
        const address = operands.address();
        if (offsets.length === 0) start = address;
        offset = Number(address - start);
      } else if (opcode === Opcode.copy) addRow();
      else if (opcode === Opcode.advancePc) offset += program.number() * instructionSize;
      else if (opcode === Opcode.advanceLine) line += program.number(true);
      else if (opcode === Opcode.setFile) file = program.number();
      else if (opcode === Opcode.addToPc) offset += advanceOf(255);
      else if (opcode === Opcode.fixedAdvance) offset += program.unsigned(2);
      else for (let i = 0; i < operandCounts[opcode - 1]; i++) program.number();
    }
    sequences.push({ start, end: start + BigInt(offset), offsets, files, lines });
  }
  return sequences;
}

/** `table` is what follows the table's length. */
export function readLineTable(table: Cursor, sections: DebugSections, workingFolder: string | undefined): LineTable {
  const version = table.unsigned(2);
  if (version < 2 || version > 5) throw table.damaged(`there is no DWARF ${version}`);
  // The sizes of an address and of a segment.
  if (version >= 5) table.skip(2);
  const header = table.part(table.offset());
  const instructionSize = header.byte();
  // How many operations an instruction has, and whether rows start as statements.
  header.skip(version >= 4 ? 2 : 1);
  const [lineBase, lineRange] = [(header.byte() << 24) >> 24, header.byte()];
  if (lineRange === 0) throw header.damaged('the range of lines is 0');
  const operandCounts = Array.from({ length: header.byte() - 1 }, () => header.byte());
  const paths = version >= 5 ? readPaths(header, sections) : readOldPaths(header, workingFolder);
  return { paths, sequences: runProgram(table, { instructionSize, lineBase, lineRange, operandCounts }, paths.length) };
}
