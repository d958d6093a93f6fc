// The source, with its breakpoints, the next line to run and the line of a mistake.
import { element } from './dom.js';

export class Editor {
  #breakpoints = new Set();
  #marks = {};
  #lines = element('ol', { id: 'lines', ariaHidden: 'true' });
  #area = element('textarea', {
    id: 'source',
    ariaLabel: 'Assembly',
    spellcheck: false,
    autocapitalize: 'off',
    wrap: 'off',
  });

  constructor(container, { onEdit, onBreakpoints, onRun }) {
    container.append(this.#lines, this.#area);
    this.#area.onscroll = () => (this.#lines.style.top = `${-this.#area.scrollTop}px`);
    this.#area.onkeydown = ({ key, ctrlKey, metaKey }) => {
      if (key === 'Enter' && (ctrlKey || metaKey)) onRun();
    };
    this.#area.oninput = () => (this.mark({}), onEdit());
    this.#lines.onclick = ({ target: { value: line } }) => {
      if (!line) return;
      if (!this.#breakpoints.delete(line)) this.#breakpoints.add(line);
      this.mark(this.#marks);
      onBreakpoints();
    };
  }

  get text() {
    return this.#area.value;
  }

  /** Line numbers, from 1. */
  get breakpoints() {
    return [...this.#breakpoints];
  }

  replace(text, { breakpoints = [], isReadOnly = false } = {}) {
    Object.assign(this.#area, { value: text, readOnly: isReadOnly });
    this.#breakpoints = new Set(breakpoints);
    this.mark({});
  }

  /** `next` is a line, and `problem` has a line and a message. */
  mark({ next, problem }) {
    const hasMoved = next && next !== this.#marks.next;
    this.#marks = { next, problem };
    const items = this.text.split('\n').map((_, index) => {
      const item = element('li', { value: index + 1 });
      if (this.#breakpoints.has(item.value)) item.classList.add('breakpoint');
      if (item.value === problem?.line) item.classList.add('error');
      else if (item.value === next) item.classList.add('next');
      return item;
    });
    this.#lines.replaceChildren(...items);
    const top = items[next - 1]?.offsetTop - this.#area.scrollTop;
    if (hasMoved && document.activeElement !== this.#area && (top < 0 || top > this.#area.clientHeight - 30))
      this.#area.scrollTop += top - this.#area.clientHeight / 2;
  }
}
