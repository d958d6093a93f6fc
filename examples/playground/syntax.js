// Colours assembly.
import { HighlightStyle, StreamLanguage, syntaxHighlighting } from '@codemirror/language';
import { tags } from '@lezer/highlight';

const REGISTER = /^([xwbhsdqvzp]\d\d?(\.\d*[bhsdq]|\/[mz])?|w?sp|[xw]zr|lr|fp)(?![\w.$])/i;

function token(stream, state) {
  if (stream.sol()) state.isFirst = true;
  if (state.isInComment || stream.match('/*')) {
    state.isInComment = !stream.match(/^.*?\*\//);
    if (state.isInComment) stream.skipToEnd();
    return 'comment';
  }
  if (stream.eatSpace()) return null;
  if (stream.match(/^\/\/.*/)) return 'comment';
  if (stream.eat(';')) return ((state.isFirst = true), null);
  if (state.isFirst) {
    if (stream.match(/^[\w.$\\@()]+:/)) return 'labelName';
    state.isFirst = false;
    if (stream.match(/^(\.\w+|#\s*(define|undef|include|(el)?if(n?def)?|else|endif)\b)/)) return 'meta';
    if (stream.match(/^#.*/)) return 'comment';
    if (stream.match(/^[\w.$]+/)) return 'keyword';
  }
  if (stream.match(/^"([^"\\]|\\.)*"?/)) return 'string';
  if (stream.match(REGISTER)) return 'variableName';
  if (stream.match(/^\d+[bf]\b/)) return 'labelName';
  if (stream.match(/^#?-?\d[\w.]*/)) return 'number';
  if (stream.match(/^\\\w+/)) return 'meta';
  if (!stream.match(/^[\w.$]+/)) stream.next();
  return null;
}

export const assembly = [
  StreamLanguage.define({
    token,
    startState: () => ({ isFirst: true, isInComment: false }),
    languageData: { commentTokens: { line: '//' } },
  }),
  syntaxHighlighting(
    HighlightStyle.define([
      { tag: tags.keyword, color: '#9db6ff' },
      { tag: tags.variableName, color: '#7fe0bb' },
      { tag: [tags.number, tags.string], color: '#ffc48c' },
      { tag: [tags.meta, tags.labelName], color: '#e3a8ff' },
      { tag: tags.comment, color: 'var(--dim)' },
    ]),
  ),
];
