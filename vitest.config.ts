import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** The fault harness takes minutes, and must not be left to run alone at the end. */
class HarnessFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const isHarness = ({ moduleId }: TestSpecification): number => Number(moduleId.endsWith('harness.test.ts'));
    return (await super.sort(files)).sort((one, other) => isHarness(other) - isHarness(one));
  }
}

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // Most tests wait on other processes, so two at once pay even on two cores.
    maxWorkers: 2,
    // Loading the service again for each file would take a sixth of the run.
    isolate: false,
    sequence: { sequencer: HarnessFirst },
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 20_000 } },
  },
});
