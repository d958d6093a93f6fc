// Shows registers as lanes that can be edited.

const SIZES = { 1: '.b', 2: '.h', 4: '.s', 8: '.d' };

const element = (tag, properties, ...children) => {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
};

const toNumber = (bytes) => bytes.reduceRight((high, byte) => (high << 8n) | BigInt(byte), 0n);
const toBytes = (number, length) => Uint8Array.from({ length }, (_, i) => Number((number >> BigInt(8 * i)) & 0xffn));

export class RegisterView {
  /** The lane sizes that the user has chosen. */
  #sizes = new Map();
  /** What changes are shown against. */
  #before = new Map();
  #last;

  constructor(container, onSet) {
    Object.assign(this, { container, onSet });
  }

  /** Takes the registers as they are now as unchanged. */
  mark(registers = this.#last.registers) {
    this.#before = new Map(registers.map(({ name, bytes }) => [name, toNumber(bytes)]));
  }

  show(view = this.#last) {
    this.#last = view;
    const focused = this.container.contains(document.activeElement) && document.activeElement.ariaLabel;
    this.container.replaceChildren(
      ...view.registers.map((register) => this.#row(register, view.saturated[register.name] ?? [])),
    );
    if (focused) this.container.querySelector(`[aria-label="${focused}"]`)?.focus();
  }

  #row({ name, size: usual, bytes }, saturated) {
    const isScalar = name[0] === 'x';
    const size = isScalar ? 8 : (this.#sizes.get(name) ?? usual);
    // A predicate has one bit for each byte of a vector.
    const [stride, bits] = name[0] === 'p' ? [size, 1] : [size * 8, size * 8];
    const whole = toNumber(bytes);
    const laneOf = (number, lane) =>
      (bits === 1 ? BigInt.asUintN : BigInt.asIntN)(bits, number >> BigInt(lane * stride));

    const inputs = Array.from({ length: (bytes.length * 8) / stride }, (_, lane) => {
      const isSaturated = saturated.some((byte) => Math.floor(byte / size) === lane);
      const className = isSaturated
        ? 'saturated'
        : laneOf(this.#before.get(name) ?? whole, lane) === laneOf(whole, lane)
          ? ''
          : 'changed';
      const input = element('input', {
        value: laneOf(whole, lane),
        className,
        ariaLabel: `${name} lane ${lane}`,
        required: true,
        pattern: '-?\\d+|0[xX][\\da-fA-F]+',
      });
      input.onchange = () => {
        if (!input.reportValidity()) return;
        const difference = BigInt.asUintN(bits, BigInt(input.value) ^ laneOf(whole, lane)) << BigInt(lane * stride);
        this.onSet(name, toBytes(whole ^ difference, bytes.length));
      };
      return input;
    });

    const lanes = element('div', { className: 'lanes' }, ...inputs);
    lanes.style.setProperty(
      '--columns',
      isScalar ? 1 : Math.min(inputs.length, bits === 1 || size === 1 ? 16 : 16 / size),
    );
    const choices = Object.entries(SIZES).map(([value, text]) =>
      element('option', { value, selected: Number(value) === size }, text),
    );
    const select = element('select', { ariaLabel: `${name} lane size` }, ...choices);
    select.onchange = () => (this.#sizes.set(name, Number(select.value)), this.show());
    return element(
      'div',
      { className: `register${isScalar ? '' : ' vector'}` },
      element('b', {}, name),
      ...(isScalar ? [] : [select]),
      lanes,
    );
  }
}
