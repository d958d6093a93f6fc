import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.js'],
    testTimeout: 180_000,
    // Tests run the built library as users do, without vitest's transform.
    server: { deps: { external: [/\/dist\//] } },
  },
});
