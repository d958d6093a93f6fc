// Shows registers as lanes that can be edited.
import { element } from './dom.js';
import { isFloat, PREDICATE_TYPES, sizeOf, textsOf, VECTOR_TYPES } from './lanes.js';

const INTEGER = '-?\\d+|0[xX][\\da-fA-F]+';
const FLOAT = '-?((\\d+\\.?\\d*|\\.\\d+)([eE][+\\-]?\\d+)?|Infinity|inf|NaN|nan)';

/** The width in characters that the longest of some lanes needs. */
const widthOf = (texts) => Math.max(...texts.map((text) => text.length)) + 1;

export class RegisterView {
  /** The types that the user has chosen. */
  #types = new Map();
  /** What changes are shown against. */
  #before = new Map();
  #last;

  constructor(container, onSet) {
    Object.assign(this, { container, onSet });
  }

  /** Takes the registers as they are now as unchanged. */
  mark(registers = this.#last?.registers ?? []) {
    this.#before = new Map(registers.map(({ name, bytes }) => [name, bytes]));
  }

  forgetTypes() {
    this.#types.clear();
  }

  show(view = this.#last) {
    this.#last = view;
    const rows = view.registers.map(({ name, type: usual, bytes }) => {
      const type = this.#types.get(name) ?? usual;
      return { name, type, bytes, texts: textsOf(bytes, type), saturated: view.saturated[name] ?? [] };
    });
    const vectors = rows.filter(({ name }) => name[0] === 'z' || name[0] === 'p');
    const scalars = rows.filter((row) => !vectors.includes(row));
    const perByte = Math.max(2.5, ...vectors.map(({ texts, type }) => widthOf(texts) / sizeOf(type)));

    const focused = this.container.contains(document.activeElement) && document.activeElement.ariaLabel;
    this.container.replaceChildren(
      ...vectors.map((row) => this.#row(row, perByte * sizeOf(row.type), true)),
      element(
        'div',
        { className: 'scalars' },
        ...scalars.map((row) => this.#row(row, Math.max(widthOf(row.texts), 11))),
      ),
    );
    if (focused) this.container.querySelector(`[aria-label="${focused}"]`)?.focus();
  }

  #row({ name, type, bytes, texts, saturated }, width, isVector) {
    const earlier = this.#before.get(name);
    const before = earlier?.length === bytes.length ? textsOf(earlier, type) : texts;
    const cells = texts.map((value, lane) => {
      const isSaturated = saturated.some((byte) => Math.floor(byte / sizeOf(type)) === lane);
      const input = element('input', {
        value,
        className: isSaturated ? 'saturated' : before[lane] === value ? '' : 'changed',
        ariaLabel: `${name} lane ${lane}`,
        required: true,
        pattern: name[0] === 'p' ? '[01]' : isFloat(type) ? FLOAT : INTEGER,
        onchange: () => input.reportValidity() && this.onSet({ name, type, lane, text: input.value }),
      });
      return element('label', {}, ...(isVector ? [element('small', {}, lane)] : []), input);
    });
    const lanes = element('div', { className: 'lanes' }, ...cells);
    lanes.style.setProperty('--lane', `${width}ch`);

    const types = name[0] === 'p' ? PREDICATE_TYPES : VECTOR_TYPES.filter((each) => isVector || sizeOf(each) === 8);
    const select = element(
      'select',
      { ariaLabel: `${name} lane type`, onchange: () => (this.#types.set(name, select.value), this.show()) },
      ...types.map((each) => new Option(each, each, false, each === type)),
    );
    const heading = element('div', { className: 'name' }, element('b', {}, name), select);
    return element('div', { className: `register${isVector ? ' vector' : ''}` }, heading, lanes);
  }
}
