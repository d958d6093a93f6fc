/** The fixed codes of the Itanium C++ ABI. */

const table = (entries: string): ReadonlyMap<string, string> =>
  new Map(entries.split(/;\s+/).map((entry) => [entry.split(' ')[0], entry.slice(entry.indexOf(' ') + 1)]));

export const BUILT_IN_TYPES =
  table(`v void; w wchar_t; b bool; c char; a signed char; h unsigned char; s short; t unsigned short; i int;
  j unsigned int; l long; m unsigned long; x long long; y unsigned long long; n __int128; o unsigned __int128; f float;
  d double; e long double; g __float128; z ...; Dd decimal64; De decimal128; Df decimal32; Dh half; Di char32_t;
  Ds char16_t; Du char8_t; Da auto; Dc decltype(auto); Dn decltype(nullptr)`);

/** The types whose constants are written with a suffix, and not with a cast. */
export const LITERAL_SUFFIXES = new Map([['i', ''], ...table('j u; l l; m ul; x ll; y ull')]);

export const ABBREVIATIONS =
  table(`a allocator; b basic_string; s basic_string<char, std::char_traits<char>, std::allocator<char> >;
  i basic_istream<char, std::char_traits<char> >; o basic_ostream<char, std::char_traits<char> >;
  d basic_iostream<char, std::char_traits<char> >`);

export const UNARY_OPERATORS = table('ps +; ng -; ad &; de *; co ~; nt !; pp ++; mm --; aw co_await');

export const BINARY_OPERATORS =
  table(`pl +; mi -; ml *; dv /; rm %; an &; or |; eo ^; aS =; pL +=; mI -=; mL *=; dV /=; rM %=; aN &=; oR |=; eO ^=;
  ls <<; rs >>; lS <<=; rS >>=; eq ==; ne !=; lt <; gt >; le <=; ge >=; ss <=>; aa &&; oo ||; cm ,; pm ->*; pt ->;
  dt .; ds .*`);

export const OTHER_OPERATORS = table('nw new; na new[]; dl delete; da delete[]; cl (); ix []; qu ?');

export const CASTS = table('dc dynamic_cast; sc static_cast; cc const_cast; rc reinterpret_cast');

/** Things that a compiler makes for a type, for a variable and for a function. */
export const FOR_TYPES = table('TV vtable for; TT VTT for; TI typeinfo for; TS typeinfo name for');
export const FOR_VARIABLES = table('GV guard variable for; TH TLS init function for; TW TLS wrapper function for');
export const FOR_FUNCTIONS = table(`GTt transaction clone for; GTn non-transaction clone for; GA hidden alias for;
  Th non-virtual thunk to; Tv virtual thunk to; Tc covariant return thunk to`);
