// The guest runs here, in slices, so that the page never waits for it and Stop is heard.
import { Session } from './session.js';

const SLICE_MS = 40;

let setup;
let session;
let isRunning = false;
/** The registers that the user has set before the start, which a reset puts back. */
let presets = new Map();

const show = (more) => postMessage({ ...session.view, isRunning, ...more });

function reset() {
  isRunning = false;
  session = undefined;
  session = new Session(setup);
  for (const [name, bytes] of presets) session.bytesOf(name).set(bytes.subarray(0, session.bytesOf(name).length));
}

function runSlice(own) {
  if (!isRunning || session !== own) return;
  for (const end = performance.now() + SLICE_MS; performance.now() < end && !session.isOver;) {
    session.advance(
      session.cpu.engine === 'interpreter' ? 200 : Math.min(200 + Math.floor(session.instructions / 16), 200_000),
    );
  }
  if (session.isOver) return commands.stop();
  show();
  setTimeout(() => runSlice(own));
}

const commands = {
  load({ keepsPresets, ...given }) {
    setup = given;
    if (!keepsPresets) presets = new Map();
    reset();
    show({ isFresh: true, stages: session.stages });
  },
  set({ name, bytes }) {
    session.bytesOf(name).set(bytes);
    if (session.instructions === 0 || session.isOver) presets.set(name, bytes);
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
    runSlice(session);
  },
  stop() {
    if (isRunning) session.finish();
    isRunning = false;
    show();
  },
};

onmessage = ({ data: { command, ...args } }) => {
  try {
    if (session || command === 'load') commands[command](args);
  } catch (error) {
    postMessage({ problem: { line: error.line, message: error.reason ?? error.message } });
  }
};
