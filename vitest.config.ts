import { defineConfig } from 'vitest/config';

const services = 'test/**/*.services.test.ts';
const cluster = 'test/**/*.cluster.test.ts';

export default defineConfig({
  test: {
    projects: [
      { test: { name: 'unit', include: ['test/**/*.test.ts'], exclude: [services, cluster], testTimeout: 60_000 } },
      {
        test: {
          name: 'services',
          include: [services],
          globalSetup: ['test/bed/setup-services.ts'],
          testTimeout: 180_000,
          hookTimeout: 180_000,
          expect: { poll: { timeout: 30_000 } },
          // These tests mostly wait for a server, so more of them than cores can run at once.
          maxWorkers: 3,
          sequence: { groupOrder: 1 },
        },
      },
      {
        test: {
          name: 'cluster',
          include: [cluster],
          globalSetup: ['test/bed/setup-cluster.ts'],
          testTimeout: 600_000,
          hookTimeout: 300_000,
          fileParallelism: false,
          sequence: { groupOrder: 2 },
        },
      },
    ],
  },
});
