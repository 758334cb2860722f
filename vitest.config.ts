import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** The fault harness takes minutes, and must not be left to run alone at the end. */
class HarnessFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const isHarness = ({ moduleId }: TestSpecification): number => Number(moduleId.endsWith('harness.test.ts'));
    return (await super.sort(files)).sort((one, other) => isHarness(other) - isHarness(one));
  }
}

/** These need nothing but Node, and take seconds. */
const QUICK = [
  'test/engine/**/*.test.ts',
  'test/formats/*.test.ts',
  'test/server/{access,discovery,drains,etags,events,receivers}.test.ts',
  'test/client/calls.test.ts',
  'test/dashboard/{scene,tiers}.test.ts',
];
/** Of those, the ones that take too long or need curl. */
const NOT_QUICK = [
  'test/engine/paper/{deletions,fully-dynamic,magnitudes,repair,scale}.*',
  'test/engine/{allocation/model,constraints/drain,steady/gap,steady/quality}.*',
  'test/formats/{mutation,strangers,upload}.*',
];

export default defineConfig(({ mode }) => ({
  test: {
    include: ['test/**/*.test.ts'],
    ...(mode === 'quick' && { include: QUICK, exclude: NOT_QUICK }),
    // Most tests wait on other processes, so two at once pay even on two cores.
    maxWorkers: 2,
    // Loading the service again for each file would take a sixth of the run.
    isolate: false,
    sequence: { sequencer: HarnessFirst },
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 20_000 } },
  },
}));
