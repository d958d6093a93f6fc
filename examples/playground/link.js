// A link holds the program, the vector length, the breakpoints and the registers that were set, in its fragment.

const hexOf = (bytes) => Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');
const bytesOf = (hex) => Uint8Array.from(hex.match(/[\da-f]{2}/gi) ?? [], (pair) => parseInt(pair, 16));

export function fragmentFor({ source, vectorLength, breakpoints, presets }) {
  const fields = new URLSearchParams({ vl: vectorLength, source });
  if (breakpoints.length > 0) fields.set('break', breakpoints.join('.'));
  for (const [name, bytes] of presets) fields.set(name, hexOf(bytes));
  return `#${fields}`;
}

export function readFragment(fragment) {
  const fields = new URLSearchParams(fragment.slice(1));
  if (!fields.has('source')) return undefined;
  const registers = [...fields].filter(([name]) => /^(z([12]?\d|3[01])|x([12]?\d|30)|p(\d|1[0-5]))$/.test(name));
  return {
    source: fields.get('source'),
    vectorLength: Number(fields.get('vl')),
    breakpoints: fields.get('break')?.split('.').map(Number).filter(Number.isInteger) ?? [],
    presets: new Map(registers.map(([name, hex]) => [name, bytesOf(hex)])),
  };
}
