import { drawMemory, drawPermute } from './diagrams.js';
import { Editor } from './editor.js';
import { EXAMPLES } from './examples.js';
import { fragmentFor, readFragment } from './link.js';
import { RegisterView } from './registers.js';

const TYPING_PAUSE_MS = 250;
const MAX_FILE_BYTES = 16 * 2 ** 20;
const MAX_SOURCE_BYTES = 2 ** 20;
const ELF_MAGIC = '\x7fELF';

const byId = (id) => document.getElementById(id);
const tabs = [...document.querySelectorAll('[role=tab]')];

const worker = new Worker('worker.js', { type: 'module' });
const send = (command, args) => worker.postMessage({ command, ...args });
const registers = new RegisterView(byId('registers'), (lane) => send('set', lane));
const editor = new Editor(byId('editor'), {
  onEdit() {
    clearTimeout(typing);
    typing = setTimeout(load, TYPING_PAUSE_MS);
  },
  onBreakpoints: () => typing || send('breakAt', { lines: editor.breakpoints }),
  onRun: () => start('run'),
});

/** The latest of everything that the worker has sent. */
const latest = { presets: new Map() };
let memoryBefore;
/** Until the user picks a tab, a permute shows itself. */
let chosenStage;
let typing;
let isElf = false;

function load(more) {
  clearTimeout(typing);
  typing = undefined;
  const program = isElf ? {} : { source: editor.text, lines: editor.breakpoints };
  send('load', { ...program, vectorLength: Number(byId('length').value), engine: byId('engine').value, ...more });
}

function contentsOf(stage) {
  const { permute, memory, profile, stages } = latest;
  if (stage === 'memory') return memory ? drawMemory(memory, memoryBefore) : [];
  if (stage === 'profile') return [profile ?? 'Step or run the program to see its profile.'];
  if (stage !== 'permute') return [stages?.[stage] ?? ''];
  return permute
    ? drawPermute(permute)
    : ['Pause at a permute of vectors, such as zip1 or tbl, to see where its lanes go.'];
}

function showStage() {
  const stage = chosenStage ?? (latest.permute ? 'permute' : 'js');
  for (const tab of tabs) tab.ariaSelected = `${tab.dataset.stage === stage}`;
  byId('watch').hidden = stage !== 'memory';
  byId('stage').replaceChildren(...contentsOf(stage));
}

function describe({ problem, isRunning, isOver, instructions, flags }) {
  if (problem) return `${problem.line ? `Line ${problem.line}: ` : ''}${problem.message}`;
  if (instructions === 0) return 'Ready. P0 starts all true, and 64 KiB at 0x10000 are free to use.';
  const count = `${instructions.toLocaleString('en')} instruction${instructions === 1 ? '' : 's'}`;
  return `${isRunning ? 'Running' : isOver ? 'Finished' : 'Paused'}: ${count}. Flags ${flags}.`;
}

const say = (textContent, isError) => Object.assign(byId('status'), { textContent, className: isError ? 'error' : '' });

worker.onmessage = ({ data: view }) => {
  say(describe(view), view.problem);
  if (view.listing && isElf) editor.replace(view.listing.text, { ...view.listing, isReadOnly: true });
  if (view.functions) {
    const choices = view.functions.map(([name, address]) => new Option(name, address, false, address === view.entry));
    byId('function').replaceChildren(...choices);
  }
  editor.mark({ next: view.isRunning ? undefined : view.line, problem: view.problem });
  byId('stop').disabled = !view.isRunning;
  for (const id of ['run', 'step']) byId(id).disabled = view.isRunning || !view.registers;
  if (!view.registers) return;
  Object.assign(latest, view);
  if (view.isFresh) mark();
  registers.show(view);
  showStage();
};

/** Takes the state as it is now as unchanged. */
function mark() {
  registers.mark(latest.registers);
  memoryBefore = latest.memory;
}

function start(command) {
  if (typing) load();
  mark();
  send(command);
}

function begin({ source = '', elf, breakpoints, presets = new Map(), example = '' }) {
  isElf = elf !== undefined;
  byId('example').value = example;
  byId('function').hidden = !isElf;
  byId('hint').hidden = byId('link').disabled = isElf;
  editor.replace(source, { breakpoints, isReadOnly: isElf });
  registers.forgetTypes();
  load({ elf, registers: presets });
}

const chooseExample = (example) => begin({ source: EXAMPLES[example], example });

function followLink() {
  const linked = readFragment(location.hash);
  if (!linked) return false;
  const { vectorLength } = linked;
  if (vectorLength % 128 === 0 && vectorLength >= 128 && vectorLength <= 2048) byId('length').value = vectorLength;
  begin(linked);
  return true;
}

async function makeLink() {
  const { text: source, breakpoints } = editor;
  history.replaceState(
    null,
    '',
    fragmentFor({ source, breakpoints, vectorLength: byId('length').value, presets: latest.presets }),
  );
  try {
    await navigator.clipboard.writeText(location.href);
    say('The link is copied.');
  } catch {
    say('The link is in the address bar.');
  }
}

async function open(file) {
  const hasMagic = (await file.slice(0, ELF_MAGIC.length).text()) === ELF_MAGIC;
  const limit = hasMagic ? MAX_FILE_BYTES : MAX_SOURCE_BYTES;
  if (file.size > limit) return say(`${file.name} is larger than the limit of ${limit / 2 ** 20} MiB.`, true);
  if (hasMagic) return begin({ elf: new Uint8Array(await file.arrayBuffer()) });
  const source = await file.text();
  if (source.includes('\0')) say(`${file.name} is neither an ELF file nor assembly in UTF-8.`, true);
  else begin({ source });
}

byId('example').append(...Object.keys(EXAMPLES).map((name) => new Option(name)));
byId('length').append(
  ...Array.from({ length: 16 }, (_, i) => new Option(`${128 * (i + 1)} bits`, 128 * (i + 1), i === 1, i === 1)),
);
byId('example').onchange = ({ target }) => chooseExample(target.value);
byId('function').onchange = ({ target }) => load({ entry: target.value });
byId('length').onchange = byId('engine').onchange = byId('reset').onclick = () => load();
byId('step').onclick = () => start('step');
byId('run').onclick = () => start('run');
byId('stop').onclick = () => send('stop');
byId('link').onclick = makeLink;
byId('open').onclick = () => Object.assign(byId('file'), { value: '' }).click();
byId('file').onchange = ({ target }) => target.files[0] && open(target.files[0]);
byId('address').oninput = () => send('watch', { address: byId('address').value.trim() });
for (const tab of tabs) tab.onclick = () => ((chosenStage = tab.dataset.stage), showStage());

// These come before the editor's own handlers, which would paste the file's text.
for (const type of ['dragover', 'dragleave', 'drop']) {
  const onDrag = (event) => {
    if (!event.dataTransfer.types.includes('Files')) return;
    event.preventDefault();
    event.stopPropagation();
    document.body.classList.toggle('dropping', type === 'dragover');
    if (type === 'drop') open(event.dataTransfer.files[0]);
  };
  addEventListener(type, onDrag, { capture: true });
}

onhashchange = followLink;
byId('address').oninput();
if (!followLink()) chooseExample(Object.keys(EXAMPLES)[0]);
