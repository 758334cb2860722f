import type { ComponentChildren, VNode } from 'preact';
import type { Inspected } from '../model/health.js';
import { hrefOf } from '../model/route.js';
import { outage } from '../model/service.js';
import type { Troubled, TroubledSession } from '../model/troubled.js';
import { describeTrouble, type Trouble } from '../scene/troubles.js';
import { counted, figure } from '../words.js';
import { Pager, Panel } from './network-lists.js';
import { ErrorText } from './parts.js';
import { TroubleSign } from './trouble.js';

const MOST_NAMED = 4;

export function TroubledList({ troubled, topologies }: { troubled: Troubled; topologies: Inspected[] }): VNode {
  const { listing } = troubled;
  const items = listing.page.value?.items;
  const isEmpty = items?.length === 0 && !listing.hasMore && listing.query.value.trail.length === 0;
  return (
    <Panel title="Members in trouble">
      <ErrorText text={outage.value ? undefined : listing.error.value} />
      {isEmpty && <p class="hint">Every member is served, and every protected one has two separate paths.</p>}
      <ul class="rows">
        {items?.map((item) =>
          'detail' in item ? (
            <Row key={item.name} session={item.name} about="cannot be read" />
          ) : (
            rowsOf(
              item,
              troubled.troublesOf(item),
              topologies.find(({ name }) => name === item.topology)?.outline?.labels,
            )
          ),
        )}
      </ul>
      <Pager listing={listing} />
    </Panel>
  );
}

function rowsOf(session: TroubledSession, troubles: Trouble[], labels?: Map<string, string>): VNode[] {
  const { name, unreachableCount, unprotectedCount = 0 } = session;
  const rows = troubles.slice(0, MOST_NAMED).map((trouble) => (
    <Row key={JSON.stringify([name, trouble.id])} session={name} member={trouble.id} about={describeTrouble(trouble)}>
      <TroubleSign lacks={trouble.lacks} /> <bdi>{labels?.get(trouble.id) ?? trouble.id}</bdi> in{' '}
    </Row>
  ));
  const unnamed = unreachableCount + unprotectedCount - rows.length;
  if (unnamed <= 0) return rows;
  const about = `In all, ${figure(unreachableCount)} not served and ${figure(unprotectedCount)} unprotected`;
  return rows.concat(
    <Row key={name} session={name} about={about}>
      {counted(unnamed, rows.length > 0 ? 'more member' : 'member')} in{' '}
    </Row>,
  );
}

interface RowProps {
  session: string;
  member?: string;
  about: string;
  children?: ComponentChildren;
}

function Row({ session, member, about, children }: RowProps): VNode {
  const part = member === undefined ? undefined : { kind: 'node' as const, id: member };
  return (
    <li>
      <a href={hrefOf({ kind: 'sessions', name: session, part })}>
        <span>
          {children}
          <strong>{session}</strong>
        </span>
        <small>{about}</small>
      </a>
    </li>
  );
}
