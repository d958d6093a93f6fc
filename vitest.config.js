import { defineConfig } from 'vitest/config';

const shared = {
  testTimeout: 180_000,
  hookTimeout: 60_000,
  // Tests run the built library as users do, without vitest's transform.
  server: { deps: { external: [/\/dist\//] } },
};

export default defineConfig({
  test: {
    maxWorkers: '100%',
    projects: [
      { test: { ...shared, name: 'node', include: ['test/*.test.js'] } },
      // These need QEMU, the cross compilers or Chromium.
      { test: { ...shared, name: 'tools', include: ['test/tools/*.test.js'] } },
    ],
  },
});
