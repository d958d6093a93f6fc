import typescript from 'typescript';
import { expect, test } from 'vitest';

test("the types of a library's functions follow from their signatures", () => {
  const path = 'test/tools/library-types.ts';
  const { options } = typescript.convertCompilerOptionsFromJson({ strict: true, module: 'nodenext', types: [] }, '.');
  const program = typescript.createProgram([path], options);
  const problems = program.getSemanticDiagnostics(program.getSourceFile(path));
  expect(problems.map(({ messageText }) => typescript.flattenDiagnosticMessageText(messageText, '\n'))).toEqual([]);
});
