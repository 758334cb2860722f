import type { Report } from '../../client/index.js';

export type Shared = NonNullable<Report['members'][number]['shared']>;

/** The members that one failure or risk could cut off from both trees, and what that is. */
export function exposedIn(report?: Report): (Shared & { id: string })[] {
  return (report?.members ?? []).flatMap(({ id, shared }) =>
    shared && Object.values(shared).some(({ length }) => length > 0) ? { id, ...shared } : [],
  );
}

/** All links and nodes that lie on both paths of some member. */
export function sharedIn(report?: Report): Omit<Shared, 'risks'> {
  const all = (kind: keyof Shared): string[] => [...new Set(exposedIn(report).flatMap((member) => member[kind]))];
  return { links: all('links'), nodes: all('nodes') };
}
