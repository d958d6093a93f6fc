/** A profile as JSON, and back. Format 2 has every field of format 1, with the same meaning. */
import { hex } from '../../runtime/bits.js';
import { InputError, parseJson } from '../input-error.js';
import type { Profile } from './profile.js';

const FORMAT = 2;

export function toJson(profile: Profile): string {
  const spell = (_: string, value: unknown): unknown => (typeof value === 'bigint' ? hex(value, 16) : value);
  return `${JSON.stringify({ format: FORMAT, ...profile }, spell, 1)}\n`;
}

/** Checks a value, and returns it as the profile holds it. */
type Reader<T> = (value: unknown, path: string) => T;

function refuse(path: string, wanted: string): never {
  throw new InputError(`${path || 'a profile'} must be ${wanted}`);
}

function checked<T>(wanted: string, accepts: (value: unknown) => boolean): Reader<T> {
  return (value, path) => (accepts(value) ? (value as T) : refuse(path, wanted));
}

const text = checked<string>('a string', (value) => typeof value === 'string');
const flag = checked<boolean>('true or false', (value) => typeof value === 'boolean');
const count = checked<number>('a whole number', (value) => Number.isInteger(value) && (value as number) >= 0);
const amount = checked<number>('a number', Number.isFinite);
const anyObject = checked<Record<string, unknown>>(
  'an object',
  (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
);
const oneOf = <T extends string>(...choices: T[]): Reader<T> =>
  checked(`one of ${choices.join(', ')}`, (value) => choices.includes(value as T));
const engine = oneOf('interpreter', 'js', 'wasm');

const address: Reader<bigint> = (value, path) =>
  /^0x[\da-f]{1,16}$/i.test(text(value, path)) ? BigInt(value as string) : refuse(path, 'an address in hexadecimal');

function optional<T>(read: Reader<T>): Reader<T | undefined> {
  return (value, path) => (value === undefined ? value : read(value, path));
}

function list<T>(read: Reader<T>): Reader<T[]> {
  return (value, path) =>
    Array.isArray(value) ? value.map((item, index) => read(item, `${path}[${index}]`)) : refuse(path, 'a list');
}

/** Fields that it does not know are kept as they are. */
function object<T>(fields: { [Name in keyof T]: Reader<T[Name]> }): Reader<T> {
  return (value, path) => {
    const result = anyObject(value, path);
    for (const [name, read] of Object.entries<Reader<unknown>>(fields)) {
      const field = read(result[name], path ? `${path}.${name}` : name);
      if (field !== undefined) result[name] = field;
    }
    return result as T;
  };
}

function profileReader(): Reader<Profile> {
  const times = { time: amount, translationTime: amount, warmUpTime: optional(amount) };
  const instruction = { index: count, assembly: text };
  const lanes = { lanes: count, activeLanes: count, saturatedLanes: count };
  const line = object({ file: count, line: count });
  const block = object({
    address,
    symbol: optional(text),
    length: count,
    executions: count,
    instructions: count,
    engine,
    compiled: flag,
    ...times,
    share: amount,
    codeSize: count,
    slowPaths: list(text),
    assembly: list(text),
    lines: optional(list((value, path) => (value === null ? value : line(value, path)))),
    code: optional(count),
    lanes: list(
      object({ ...instruction, ...lanes, executions: optional(count), saturations: count, clipped: list(count) }),
    ),
    exceptions: optional(
      list(object({ ...instruction, invalid: count, overflows: count, underflows: count, first: count })),
    ),
  });
  const named = { name: text, address, instructions: count };
  const totals = { inclusive: optional(count), calls: optional(count), lanes: optional(object(lanes)) };
  const node = object({ ...named, parent: optional(count), calls: count, inclusive: count });
  const pass = object({ pass: text, before: count, after: count });
  const events = { hits: amount, misses: count, evictions: count, invalidations: count };
  return object({
    engine,
    vectorLength: count,
    instructions: count,
    ...times,
    blocks: list(block),
    functions: list(object({ ...named, time: amount, share: amount, ...totals })),
    mix: list(object({ mnemonic: text, unit: oneOf('base', 'advsimd', 'sve'), count })),
    code: list(object({ name: text, passes: list(pass), ir: text, source: text })),
    cache: object({ ...events, entries: count, size: count, limit: count }),
    callTree: optional(object({ nodes: list(node), isTruncated: flag })),
    files: optional(list(object({ path: text, text: optional(text) }))),
  });
}

function checkIndices({ blocks, code, files = [], callTree }: Profile): void {
  blocks.forEach((block, index) => {
    if (block.code !== undefined && block.code >= code.length) refuse(`blocks[${index}].code`, 'an index into code');
    if (block.lines?.some((line) => line && line.file >= files.length))
      refuse(`blocks[${index}].lines`, 'lines of files');
  });
  const ancestors: number[] = [];
  callTree?.nodes.forEach(({ parent }, index) => {
    while (ancestors.length > 0 && ancestors.at(-1) !== parent) ancestors.pop();
    if (ancestors.at(-1) !== parent)
      refuse(`callTree.nodes[${index}].parent`, 'the node before it or an ancestor of that');
    ancestors.push(index);
  });
}

/** Reads what `formatProfile` writes as `json`, in format 1 or 2. Throws an `InputError`. */
export function parseProfile(json: string): Profile {
  const { format, ...fields } = anyObject(parseJson(json.replace(/^\ufeff/, '')), '');
  if (typeof format !== 'number') throw new InputError('not a profile: it has no "format" number');
  if (format !== 1 && format !== FORMAT)
    throw new InputError(`a profile of format ${format} cannot be read; this version reads formats 1 and ${FORMAT}`);
  const profile = profileReader()(fields, '');
  checkIndices(profile);
  const largestFirst = <T extends { instructions: number }>(items: readonly T[]): T[] =>
    [...items].sort((a, b) => b.instructions - a.instructions);
  // Format 1 may list them by time.
  return { ...profile, blocks: largestFirst(profile.blocks), functions: largestFirst(profile.functions) };
}
