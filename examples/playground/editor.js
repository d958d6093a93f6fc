// The source, with its breakpoints, the next line to run and the place of a mistake.
import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { EditorState, RangeSet, StateEffect, StateField } from '@codemirror/state';
import {
  Decoration,
  EditorView,
  GutterMarker,
  keymap,
  lineNumberMarkers,
  lineNumbers,
  WidgetType,
} from '@codemirror/view';
import { element } from './dom.js';
import { assembly } from './syntax.js';

const BREAKPOINT = new (class extends GutterMarker {
  elementClass = 'breakpoint';
})();

class Message extends WidgetType {
  constructor(text) {
    super();
    this.text = text;
  }

  toDOM() {
    return element('div', { className: 'message' }, this.text);
  }
}

/** Ranges that move with the text, and the effect that replaces them. */
function ranges(provide) {
  const set = StateEffect.define();
  const field = StateField.define({
    create: () => RangeSet.empty,
    update: (value, { effects, changes }) => effects.find((effect) => effect.is(set))?.value ?? value.map(changes),
    provide,
  });
  return { field, of: (list) => set.of(RangeSet.of(list, true)) };
}

const breakpoints = ranges((field) => lineNumberMarkers.from(field));
const marks = ranges((field) => EditorView.decorations.from(field));

export class Editor {
  #view;
  #extensions;
  #next;

  constructor(parent, { onEdit, onBreakpoints, onRun }) {
    const toggle = (line) => {
      const lines = this.breakpoints;
      this.#breakAt(lines.includes(line) ? lines.filter((other) => other !== line) : [...lines, line]);
      onBreakpoints();
      return true;
    };
    const lineAt = (position) => this.#view.state.doc.lineAt(position).number;
    this.#extensions = [
      assembly,
      history(),
      breakpoints.field,
      marks.field,
      lineNumbers({ domEventHandlers: { mousedown: (_, { from }) => toggle(lineAt(from)) } }),
      keymap.of([
        { key: 'Mod-Enter', run: () => (onRun(), true) },
        { key: 'F9', run: ({ state }) => toggle(lineAt(state.selection.main.head)) },
        ...defaultKeymap,
        ...historyKeymap,
      ]),
      EditorView.darkTheme.of(true),
      EditorView.contentAttributes.of({ 'aria-label': 'Assembly' }),
      EditorView.updateListener.of(({ docChanged }) => docChanged && onEdit()),
    ];
    this.#view = new EditorView({ parent, extensions: this.#extensions });
  }

  get text() {
    return this.#view.state.doc.toString();
  }

  /** Line numbers, from 1. */
  get breakpoints() {
    const { state } = this.#view;
    const lines = new Set();
    state
      .field(breakpoints.field)
      .between(0, state.doc.length, (from) => void lines.add(state.doc.lineAt(from).number));
    return [...lines];
  }

  replace(doc, { breakpoints = [], isReadOnly = false } = {}) {
    this.#view.setState(
      EditorState.create({ doc, extensions: [this.#extensions, EditorState.readOnly.of(isReadOnly)] }),
    );
    this.#next = undefined;
    this.#breakAt(breakpoints);
  }

  /** `next` is a line, and `problem` has a line and a message. */
  mark({ next, problem }) {
    const [wrong, coming] = [this.#line(problem?.line), this.#line(next)];
    const list = [];
    if (wrong) {
      list.push(Decoration.line({ class: 'error' }).range(wrong.from));
      list.push(Decoration.widget({ widget: new Message(problem.message), block: true, side: 1 }).range(wrong.to));
    }
    if (coming && next !== problem?.line) list.push(Decoration.line({ class: 'next' }).range(coming.from));
    const effects = [marks.of(list)];
    if (coming && next !== this.#next && !this.#view.hasFocus) this.#reveal(coming);
    this.#next = next;
    this.#view.dispatch({ effects });
  }

  /** Scrolls the editor, but not the page. */
  #reveal({ from }) {
    const { scrollDOM } = this.#view;
    const { top, bottom } = this.#view.lineBlockAt(from);
    if (top < scrollDOM.scrollTop || bottom > scrollDOM.scrollTop + scrollDOM.clientHeight)
      scrollDOM.scrollTop = top - scrollDOM.clientHeight / 2;
  }

  #line(number) {
    const { doc } = this.#view.state;
    return number >= 1 && number <= doc.lines ? doc.line(number) : undefined;
  }

  #breakAt(numbers) {
    const lines = numbers.flatMap((number) => this.#line(number) ?? []);
    this.#view.dispatch({ effects: breakpoints.of(lines.map(({ from }) => BREAKPOINT.range(from))) });
  }
}
