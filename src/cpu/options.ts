import { MAX_VECTOR_LENGTH, MIN_VECTOR_LENGTH } from '../../runtime/layout.js';
import { Memory } from '../../runtime/memory.js';
import type { Backend } from '../backends/backend.js';
import { js } from '../backends/js/backend.js';
import { wasm } from '../backends/wasm/backend.js';
import { type Feature, FEATURE_NAMES } from '../isa/features.js';
import { PASS_NAMES, type PassName } from '../optimize/pipeline.js';
import { LIMITS } from '../engine/limits.js';
import type { EngineName, Settings } from '../engine/settings.js';

export const ENGINE_CHOICES = ['auto', 'interpreter', 'js', 'wasm'] as const;

export interface CpuOptions {
  /** 128 (the default) to 2048 bits, in steps of 128. */
  vectorLength?: number;
  /** `auto`, the default, takes the fastest engine that the host allows. */
  engine?: EngineName | 'auto';
  /** Switches features off. All are on by default. */
  features?: Partial<Record<Feature, boolean>>;
  memory?: Memory;
  /** Data and branch addresses lose their tag, as under Linux. Off by default. */
  topByteIgnore?: boolean;
  /** Switches optimisations off. All are on by default, and none changes a result. */
  passes?: Partial<Record<PassName, boolean>>;
  /** How often code runs before it is optimised. By default that depends on the engine and on the code. */
  compileThreshold?: number;
  /** The most bytes of generated code to keep: 32 MiB by default. */
  cacheSize?: number;
  /** Puts each instruction's assembly in comments in generated code. */
  comments?: boolean;
  /** Checks the IR after every pass, and generated JavaScript with a parser. */
  verify?: boolean;
  /** @internal */
  trackLaneWidths?: boolean;
  /** @internal Without prebuilt forms, the interpreter runs every definition as it stands. */
  prebuilt?: boolean;
  /** @internal */
  stitchThreshold?: number;
}

export function checkVectorLength(bits: number): number {
  if (Number.isInteger(bits) && bits % MIN_VECTOR_LENGTH === 0 && bits > 0 && bits <= MAX_VECTOR_LENGTH) return bits;
  throw new RangeError(`the vector length must be a multiple of 128 from 128 to 2048, not ${String(bits)}`);
}

export function checkCount(value: number, what: string): number {
  if ((Number.isSafeInteger(value) || value === Infinity) && value >= 0) return value;
  throw new RangeError(`${what} must be a whole number that is not negative, not ${String(value)}`);
}

export function checkKeys(given: object, known: readonly string[], what: string): void {
  if (typeof given !== 'object' || given === null) throw new TypeError(`each ${what} must be a property of an object`);
  const unknown = Object.keys(given).find((key) => !known.includes(key));
  if (unknown) throw new TypeError(`unknown ${what} '${unknown}'; the choices are ${known.join(', ')}`);
}

function switches<Name extends string>(
  names: readonly Name[],
  given: Partial<Record<Name, boolean>>,
  what: string,
): Record<Name, boolean> {
  checkKeys(given, names, what);
  return Object.fromEntries(names.map((name) => [name, given[name] ?? true])) as Record<Name, boolean>;
}

function chooseBackend(engine: CpuOptions['engine'], memory: Memory): Backend | undefined {
  const isUsable = (backend: Backend): boolean =>
    backend.isAllowed() && (backend === js || !!memory.space.arena.wasmMemory);
  if (engine === 'auto') return [wasm, js].find(isUsable);
  if (engine === 'interpreter') return undefined;
  const backend = [wasm, js].find(({ name }) => name === engine);
  if (!backend) throw new TypeError(`unknown engine '${engine}'; the choices are ${ENGINE_CHOICES.join(', ')}`);
  if (isUsable(backend)) return backend;
  const needs =
    backend === js
      ? 'code generation from strings'
      : backend.isAllowed()
        ? 'a WebAssembly memory'
        : 'compiling WebAssembly with SIMD';
  throw new Error(`the ${engine} engine needs ${needs}, which this host does not allow; use 'auto' or 'interpreter'`);
}

const OPTION_NAMES = [
  'vectorLength',
  'engine',
  'features',
  'memory',
  'topByteIgnore',
  'passes',
  'compileThreshold',
  'cacheSize',
  'comments',
  'verify',
];

export function resolveOptions(given: CpuOptions): {
  settings: Settings;
  memory: Memory;
  vectorLength: number;
} {
  const { trackLaneWidths = false, prebuilt = true, stitchThreshold = LIMITS.stitchThreshold, ...options } = given;
  checkKeys(options, OPTION_NAMES, 'option');
  const vectorLength = checkVectorLength(options.vectorLength ?? MIN_VECTOR_LENGTH);
  const memory = options.memory ?? new Memory();
  if (!(memory instanceof Memory)) throw new TypeError('the memory option must be a Memory');
  const backend = chooseBackend(options.engine ?? 'auto', memory);
  const threshold = options.compileThreshold ?? undefined;
  const settings: Settings = {
    backend,
    features: switches(FEATURE_NAMES, options.features ?? {}, 'feature'),
    passes: switches(PASS_NAMES, options.passes ?? {}, 'pass'),
    topByteIgnore: options.topByteIgnore ?? false,
    compileThreshold: threshold === undefined ? undefined : checkCount(threshold, 'compileThreshold'),
    stitchThreshold,
    prebuilt,
    cacheSize: checkCount(options.cacheSize ?? LIMITS.cacheBytes, 'cacheSize'),
    comments: options.comments ?? false,
    verify: options.verify ?? false,
    trackLaneWidths,
  };
  return { settings, memory, vectorLength };
}
