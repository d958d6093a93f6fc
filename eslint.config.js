import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** Imports run one way. Each folder lists the ones that it must not know. */
const LAYERS = {
  runtime: ['src'],
  'src/ir': ['isa', 'optimize', 'backends', 'engine'],
  'src/isa': ['optimize', 'backends', 'engine'],
  'src/optimize': ['isa', 'backends', 'engine'],
  'src/backends': ['isa', 'engine'],
};

const forbidding = (...folders) => ({
  'no-restricted-imports': ['error', { patterns: ['node:*', ...folders.map((folder) => `**/${folder}/**`)] }],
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
  ...Object.entries(LAYERS).map(([folder, others]) => ({
    files: [`${folder}/**`],
    rules: forbidding('cli', ...others),
  })),
);
