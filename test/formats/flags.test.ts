import { expect, test } from 'vitest';
import { asFlags, readOptionsIn } from '../../src/cli/replay/flags.js';

test("replay words the upload's options as flags, and passes on only those", () => {
  const message = 'Set ?fromPort= to one, as in ?weight=km. Use ?network=. (?directed=true keeps both) ?other=1';
  expect(asFlags(message)).toBe(
    'Set --from-port to one, as in --weight km. Use --network. (--directed keeps both) ?other=1',
  );
  expect(readOptionsIn({ delayUnit: 'us', directed: true, root: 'A' } as never)).toEqual({
    delayUnit: 'us',
    directed: true,
  });
});
