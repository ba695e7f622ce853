// For scripts/lanes/machine.js, which first makes the guest's disks.
import { defineConfig } from 'vitest/config';

export default defineConfig({
  oxc: { target: 'node20' },
  test: {
    include: ['test/machine/*.test.ts'],
    setupFiles: ['test/support/setup.ts'],
    expect: { requireAssertions: true, poll: { timeout: 120_000, interval: 500 } },
    // Under emulation a program takes some twenty times as long.
    testTimeout: 300_000,
    hookTimeout: 1_200_000,
    maxWorkers: 2,
    reporters: ['verbose'],
  },
});
