// The guest runs here, in slices, so that the page never waits for it and Stop is heard.
import { Executable, Source } from './programs.js';
import { Session } from './session.js';

const SLICE_MS = 40;

let program;
let options;
let session;
let isRunning = false;
let watched;
/** The listing that the page has. */
let shown;
/** The registers that the user has set before the start, which a reset puts back. */
let presets = new Map();
const breakpoints = new Set();

function show(more) {
  const { listing } = session;
  if (listing !== shown) {
    const lines = [...listing.lines].filter(([address]) => breakpoints.has(address)).map(([, line]) => line);
    more = { ...more, stages: session.stages, listing: listing.text && { text: listing.text, breakpoints: lines } };
    shown = listing;
  }
  const permute = isRunning ? undefined : session.permute;
  postMessage({ ...session.view, isRunning, presets, permute, memory: session.memoryAt(watched), ...more });
}

function reset() {
  isRunning = false;
  session = undefined;
  session = new Session(program, breakpoints, options);
  for (const [name, bytes] of presets) session.bytesOf(name).set(bytes.subarray(0, session.bytesOf(name).length));
}

function runSlice(own) {
  if (!isRunning || session !== own) return;
  for (const end = performance.now() + SLICE_MS; performance.now() < end;) {
    if (session.isOver || session.isAtBreakpoint) return commands.stop();
    session.advance(
      session.cpu.engine === 'interpreter' ? 200 : Math.min(200 + Math.floor(session.instructions / 16), 200_000),
    );
  }
  show();
  setTimeout(() => runSlice(own));
}

/** A line may have many instructions, as a macro's does. It stops at the first of each run of them. */
function setBreakpoints(chosen) {
  const { lines } = session.listing;
  for (const [address, line] of lines) {
    if (chosen.includes(line) && lines.get(address - 4n) !== line) breakpoints.add(address);
    else breakpoints.delete(address);
  }
}

const commands = {
  /** Takes a source, the bytes of an ELF file, or neither to start the same file again, perhaps at another function. */
  async load({ source, elf, entry, lines, registers = presets, ...given }) {
    [options, presets, session, shown] = [given, registers, undefined, undefined];
    if (source !== undefined || elf) {
      breakpoints.clear();
      program = undefined;
      program = elf ? await Executable.read(elf) : new Source(source);
    }
    if (!program) return;
    if (entry) program.entry = BigInt(entry);
    reset();
    if (source !== undefined) setBreakpoints(lines);
    show({ isFresh: true, ...(elf && { functions: program.functions, entry: program.entry }) });
  },
  breakAt: ({ lines }) => setBreakpoints(lines),
  watch: () => show(),
  set(lane) {
    try {
      session.setLane(lane);
    } catch (error) {
      return show({ problem: { message: error.reason ?? error.message } });
    }
    if (session.instructions === 0 || session.isOver) presets.set(lane.name, session.bytesOf(lane.name).slice());
    show();
  },
  step() {
    if (session.isOver) reset();
    session.begin();
    session.advance(1);
    session.finish();
    show();
  },
  run() {
    if (isRunning) return;
    if (session.isOver) reset();
    isRunning = true;
    session.begin();
    session.advance(1);
    runSlice(session);
  },
  stop() {
    if (isRunning) session.finish();
    isRunning = false;
    show();
  },
};

async function obey({ command, ...args }) {
  try {
    if (command === 'watch') watched = args.address;
    if (session || command === 'load') await commands[command](args);
  } catch (error) {
    postMessage({ problem: { line: error.line, message: error.reason ?? error.message } });
  }
}

let queue = Promise.resolve();
onmessage = ({ data }) => void (queue = queue.then(() => obey(data)));
