import { defineConfig } from 'vitest/config';
import slow from '../slow.config.ts';

export default defineConfig({
  ...slow,
  test: {
    ...slow.test,
    include: ['test/deploy/*.slow.ts'],
    globalSetup: 'test/deploy/install.ts',
    // These mostly wait for their schedules.
    maxWorkers: 3,
  },
});
