import type { VNode } from 'preact';
import { hrefOf } from '../model/route.js';
import type { Scene } from '../scene/scene.js';
import { describeTrouble, type Trouble } from '../scene/troubles.js';
import { figure } from '../words.js';

const MOST_FULL = 5;

/** The same shapes as in the picture. */
export function TroubleSign({ lacks }: Pick<Trouble, 'lacks'>): VNode {
  return lacks === 'path' ? <b class="bad">▲</b> : <b class="warn">◐</b>;
}

/** What a member lacks and why. For lack of room: on which links, how much, and who holds it. */
export function TroubleText({ trouble, session, scene }: { trouble: Trouble; session: string; scene?: Scene }): VNode {
  const nameOf = (id: string): string => scene?.nodes.get(id)?.name ?? id;
  const { full = [] } = trouble;
  return (
    <div class="trouble">
      {describeTrouble(trouble)}.
      {full.slice(0, MOST_FULL).map(({ link, from, to, short, sessions }) => (
        <p key={JSON.stringify([link, from])}>
          <a href={hrefOf({ kind: 'sessions', name: session, part: { kind: 'link', id: link } })}>
            <bdi>{nameOf(from)}</bdi> → <bdi>{nameOf(to)}</bdi>
          </a>{' '}
          is <strong>{figure(short)} Mbit/s</strong> short.
          {sessions.map((name, at) => [
            at === 0 ? ' Held by ' : ', ',
            <a key={name} href={hrefOf({ kind: 'sessions', name })}>
              {name}
            </a>,
          ])}
        </p>
      ))}
      {full.length > MOST_FULL && <p>and {figure(full.length - MOST_FULL)} more links</p>}
    </div>
  );
}
