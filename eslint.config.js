import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** Imports run one way: a folder may import only from those before it. */
// prettier-ignore
const FOLDERS = [
  'runtime', 'ir', 'isa', 'assembler', 'optimize', 'lower', 'backends', 'engine', 'profile', 'cpu', 'formats', 'replay',
  'debug', 'linux', 'link', 'cli',
];
/** Nothing after the IR knows an instruction. */
const WITHOUT_INSTRUCTIONS = ['optimize', 'lower', 'backends'];

const forbidding = (...folders) => ({
  'no-restricted-imports': ['error', { patterns: ['node:*', ...folders.map((folder) => `../**/${folder}/**`)] }],
  'no-restricted-globals': ['error', 'process', 'Buffer'],
});

export default typescript.config(
  { ignores: ['dist', '.cache'] },
  js.configs.recommended,
  { files: ['**/*.js'], languageOptions: { globals: globals.node } },
  { files: ['examples/playground/*.js'], languageOptions: { globals: globals.browser } },
  {
    files: ['**/*.ts'],
    extends: typescript.configs.recommended,
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/consistent-type-imports': ['error', { fixStyle: 'inline-type-imports' }],
      '@typescript-eslint/no-import-type-side-effects': 'error',
    },
  },
  { files: ['src/**'], ignores: ['src/cli/**'], rules: forbidding('cli') },
  ...FOLDERS.slice(0, -1).map((folder, index) => ({
    files: [folder === 'runtime' ? 'runtime/**' : `src/${folder}/**`],
    rules: forbidding(
      ...FOLDERS.slice(index + 1),
      ...(WITHOUT_INSTRUCTIONS.includes(folder) ? ['isa', 'assembler'] : []),
    ),
  })),
);
