import { signal } from '@preact/signals';

export interface Route {
  kind: 'sessions' | 'topologies';
  name: string;
  /** The node or link to select. */
  part?: { kind: 'node' | 'link'; id: string };
}

function read(): Route | undefined {
  const [, kind, name, partKind, id] =
    /^#\/(sessions|topologies)\/(.+?)(?:\?(node|link)=(.+))?$/.exec(location.hash) ?? [];
  try {
    const part = partKind && { kind: partKind, id: decodeURIComponent(id) };
    return kind ? ({ kind, name: decodeURIComponent(name), part } as Route) : undefined;
  } catch {
    return undefined;
  }
}

export const route = signal(read());
addEventListener('hashchange', () => {
  route.value = read();
});

export function hrefOf({ kind, name, part }: Route): string {
  // An id may hold half of a surrogate pair, which no address can.
  const query = part && !/\p{Surrogate}/u.test(part.id) ? `?${part.kind}=${encodeURIComponent(part.id)}` : '';
  return `#/${kind}/${encodeURIComponent(name)}${query}`;
}

/** Once the selection has moved on, so that following the same link again selects its part again. */
export function forgetPart(): void {
  const now = route.peek();
  if (now?.part) location.replace(hrefOf({ ...now, part: undefined }));
}

export function go(to?: Route): void {
  location.hash = to ? hrefOf(to) : '';
}
