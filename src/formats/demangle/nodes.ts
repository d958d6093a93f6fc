/** What a mangled name is parsed into. Template parameters stay as they are, since they mean what encloses them. */

/** Text, or a list to be joined with commas. */
export type Part = string | Node | readonly Node[];

export interface FunctionType {
  readonly kind: 'function';
  readonly result: Node | undefined;
  readonly parameters: readonly Node[];
  /** What follows the parameters, such as ` const`. */
  readonly suffix: readonly Part[];
}

export type Node =
  /** `isPlain` says that it needs no parentheses as an operand. */
  | { readonly kind: 'text'; readonly parts: readonly Part[]; readonly isPlain?: boolean }
  | { readonly kind: 'operand'; readonly of: Node }
  | { readonly kind: 'nested'; readonly scope: Node; readonly name: Node }
  | { readonly kind: 'template'; readonly name: Node; readonly arguments: readonly Node[] }
  /** A constructor, a destructor or a conversion, whose encoding has no result even if it is a template. */
  | { readonly kind: 'special'; readonly parts: readonly Part[] }
  | { readonly kind: 'lambda'; readonly parameters: readonly Node[]; readonly number: number }
  | { readonly kind: 'encoding'; readonly name: Node; readonly type: FunctionType }
  | FunctionType
  | { readonly kind: 'pointer'; readonly to: Node; readonly sign: '*' | '&' | '&&' }
  | { readonly kind: 'member'; readonly to: Node; readonly owner: Node }
  | { readonly kind: 'qualified'; readonly type: Node; readonly qualifiers: string }
  | { readonly kind: 'array'; readonly element: Node; readonly size: Part }
  | { readonly kind: 'parameter'; readonly index: number }
  | { readonly kind: 'pack'; readonly items: readonly Node[] }
  | { readonly kind: 'expansion'; readonly pattern: Node }
  | { readonly kind: 'packSize'; readonly of: Node };

export const text = (...parts: Part[]): Node => ({ kind: 'text', parts });
export const plain = (...parts: Part[]): Node => ({ kind: 'text', parts, isPlain: true });

export const within = (scope: Node | undefined, name: Node): Node => (scope ? { kind: 'nested', scope, name } : name);

/** The last component of a name. */
export const lastOf = (name: Node): Node => (name.kind === 'nested' ? lastOf(name.name) : name);

/** The name is not one that the grammar allows, or is past a limit. */
export class NotMangled extends Error {}
