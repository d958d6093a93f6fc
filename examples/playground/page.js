import { EXAMPLES } from './examples.js';
import { RegisterView } from './registers.js';

const TYPING_PAUSE_MS = 250;

const byId = (id) => document.getElementById(id);
const [source, lines, status] = ['source', 'lines', 'status'].map(byId);
const tabs = [...document.querySelectorAll('[role=tab]')];

const worker = new Worker('worker.js', { type: 'module' });
const send = (command, args) => worker.postMessage({ command, ...args });
const registers = new RegisterView(byId('registers'), (name, bytes) => send('set', { name, bytes }));
const stages = {};
let shownStage = 'js';
let typing;

function load(keepsPresets = true) {
  clearTimeout(typing);
  typing = undefined;
  send('load', {
    source: source.value,
    vectorLength: Number(byId('length').value),
    engine: byId('engine').value,
    keepsPresets,
  });
}

function markLines(next, error) {
  const classOf = (line) => (line === error ? 'error' : line === next ? 'next' : '');
  lines.replaceChildren(
    ...source.value
      .split('\n')
      .map((_, i) => Object.assign(document.createElement('li'), { className: classOf(i + 1) })),
  );
}

function showStage(name = shownStage) {
  shownStage = name;
  for (const tab of tabs) tab.ariaSelected = `${tab.dataset.stage === name}`;
  byId('stage').textContent = stages[name] ?? 'Step or run the program to see its profile.';
}

function describe({ problem, isRunning, isOver, instructions, flags }) {
  if (problem) return `${problem.line ? `Line ${problem.line}: ` : ''}${problem.message}`;
  if (instructions === 0) return 'Ready. P0 starts all true.';
  return `${isRunning ? 'Running' : isOver ? 'Finished' : 'Paused'}: ${instructions.toLocaleString('en')} instructions. Flags ${flags}.`;
}

worker.onmessage = ({ data: view }) => {
  status.textContent = describe(view);
  status.className = view.problem ? 'error' : '';
  markLines(view.isRunning ? undefined : view.line, view.problem?.line);
  byId('stop').disabled = !view.isRunning;
  for (const id of ['run', 'step']) byId(id).disabled = view.isRunning || !view.registers;
  if (!view.registers) return;
  if (view.isFresh) registers.mark(view.registers);
  registers.show(view);
  Object.assign(stages, view.stages, { profile: view.profile });
  showStage();
};

function start(command) {
  if (typing) load();
  registers.mark();
  send(command);
}

function chooseExample() {
  source.value = EXAMPLES[byId('example').value];
  load(false);
}

byId('example').append(...Object.keys(EXAMPLES).map((name) => new Option(name)));
byId('length').append(
  ...Array.from({ length: 16 }, (_, i) => new Option(`${128 * (i + 1)} bits`, 128 * (i + 1), i === 1, i === 1)),
);
byId('example').onchange = chooseExample;
byId('length').onchange = byId('engine').onchange = byId('reset').onclick = () => load();
byId('step').onclick = () => start('step');
byId('run').onclick = () => start('run');
byId('stop').onclick = () => send('stop');
for (const tab of tabs) tab.onclick = () => showStage(tab.dataset.stage);

source.onscroll = () => (lines.style.top = `${-source.scrollTop}px`);
source.onkeydown = ({ key, ctrlKey, metaKey }) => {
  if (key === 'Enter' && (ctrlKey || metaKey)) start('run');
};
source.oninput = () => {
  markLines();
  clearTimeout(typing);
  typing = setTimeout(load, TYPING_PAUSE_MS);
};
chooseExample();
