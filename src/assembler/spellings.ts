/** Rewrites other spellings of operands to the one that the definitions read. */
import { InputError } from '../input-error.js';
import { Cursor, type Scope } from '../isa/syntax/cursor.js';
import { encode } from '../isa/syntax/encode.js';
import { isRegisterName, quote, tokenize } from '../isa/syntax/tokens.js';

const ENDS_IN_NO_REGISTER = /^(bl?|b\..*|[ct]bn?z|adrp?|f?csel|cs(inc|inv|neg|etm?)|cin[cv]|cneg|f?ccm(n|pe?))$/;

/** Whether the last operand is a label or a condition, even if a register has the same name. */
export const mayEndInName = (mnemonic: string, operands: readonly string[]): boolean =>
  ENDS_IN_NO_REGISTER.test(mnemonic) || (/^(ldr|prfm)/.test(mnemonic) && !operands.includes('['));

/** The names that `.req` gives to registers. */
export class RegisterNames {
  private readonly names = new Map<string, string>();

  /** Returns false, and changes nothing, if the name already stands for another register. */
  define(name: string, text: string): boolean {
    const [register = '', extra] = this.replace('', tokenize(text));
    if (extra || !(isRegisterName(register) || /^(ip[01]|fp|lr)$/i.test(register)))
      throw new InputError(`expected a register after .req, but found ${quote(text)}`);
    const lower = register.toLowerCase();
    if (isRegisterName(name) || this.names.has(name)) return (this.names.get(name) ?? name.toLowerCase()) === lower;
    for (const each of this.casesOf(name)) if (!this.names.has(each)) this.names.set(each, lower);
    return true;
  }

  /** Returns false if there is no such name. */
  remove(name: string): boolean {
    return this.names.has(name) && this.casesOf(name).filter((each) => this.names.delete(each)).length > 0;
  }

  replace(mnemonic: string, tokens: string[]): string[] {
    if (this.names.size === 0) return tokens;
    const last = mayEndInName(mnemonic, tokens) ? tokens.lastIndexOf(',') : tokens.length;
    return tokens.map((token, at) => {
      const isInRange = tokens[at - 1] === '-' && tokens[at + 1] === '}';
      const isLaneNumber = tokens[at - 1] === '[' && at > 1 && tokens[at - 2] !== ',';
      if (at > last || isLaneNumber || (at > 0 && !',[{'.includes(tokens[at - 1]) && !isInRange)) return token;
      const dot = token.lastIndexOf('.');
      const register = dot > 0 ? this.names.get(token.slice(0, dot)) : undefined;
      return register ? register + token.slice(dot) : (this.names.get(token) ?? token);
    });
  }

  /** GNU as also takes a name in all capitals, or in none. */
  private casesOf(name: string): string[] {
    return [name, name.toLowerCase(), name.toUpperCase()];
  }
}

/** Whether a lane number follows a register, or the list that it is in. */
function isIndexed(tokens: readonly string[], at: number): boolean {
  const end = tokens.indexOf('}', at);
  const start = tokens.indexOf('{', at);
  return tokens[end >= 0 && (start < 0 || start > end) ? end + 1 : at + 1] === '[';
}

/** `v2.8h[0]` becomes `v2.h[0]`. The `4b` and `2h` of a dot product are groups of lanes, and stay. */
export function dropLaneCounts(tokens: string[]): string[] {
  if (!tokens.includes('[')) return tokens;
  return tokens.map((token, at) =>
    token.includes('.') && isIndexed(tokens, at)
      ? token.replace(/^(v\d+\.)(?:(?:8|16)(b)|[48](h)|[24](s)|[12](d))$/i, '$1$2$3$4$5')
      : token,
  );
}

const ARRANGEMENTS = ['8b', '16b', '4h', '8h', '2s', '4s', '1d', '2d', '1q', '2h'];
const LANE_SIZES = ['b', 'h', 's', 'd', '4b', '2h'];

/**
 * Apple writes `smull.4s v0, v1, v2`. The suffix is the arrangement of the first vector, and the others have whichever
 * the instruction needs. If none will do, the result is the choice that was read furthest.
 */
export function spreadArrangement(mnemonic: string, suffix: string, tokens: readonly string[], scope: Scope): string[] {
  const bare = tokens.flatMap((token, at) => (/^v\d+$/i.test(token) ? [at] : []));
  const own = (at: number): string => (isIndexed(tokens, at) ? suffix.slice(-1) : suffix);
  const attempt = tokens.map((token, at) => (bare.includes(at) ? `${token}.${own(at)}` : token));
  if (bare.length === 0 && !/^[bhsdq]\d/i.test(tokens[0]))
    throw new InputError(`${mnemonic}: there is no vector register for ${quote(`.${suffix}`)} to describe`);
  let best = { reach: -1, tokens: attempt };
  const search = (from: number): boolean => {
    let reach = 0;
    const cursor = new Cursor(attempt, scope);
    const isRead = encode(mnemonic, cursor, () => (reach = Math.max(reach, cursor.reached))) !== undefined;
    if (isRead || reach > best.reach) best = { reach, tokens: [...attempt] };
    if (isRead || reach < from || !bare.includes(reach)) return isRead;
    for (const choice of isIndexed(tokens, reach) ? LANE_SIZES : ARRANGEMENTS) {
      attempt[reach] = `${tokens[reach]}.${choice}`;
      if (search(reach + 1)) return true;
    }
    attempt[reach] = `${tokens[reach]}.${own(reach)}`;
    return false;
  };
  search(bare[0] + 1);
  return best.tokens;
}
