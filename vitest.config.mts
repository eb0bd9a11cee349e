import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // Tests that compare shares of CPU time need the cores to themselves.
    fileParallelism: false,
    // A sampled share can miss its bound by chance. A crash, a wrong value or a wrong text gets no second try.
    retry: { count: 2, condition: /to be (greater than|less than|close to)/ },
    testTimeout: 120_000,
    hookTimeout: 300_000,
  },
});
