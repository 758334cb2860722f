import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { SessionSummary, TopologySummary } from '../../client/index.js';
import type { Catalog, Listing } from '../model/catalog.js';
import { hrefOf, type Route, route } from '../model/route.js';
import { outage } from '../model/service.js';
import { counted, figure } from '../words.js';
import { openDialog } from './dialogs/dialog.js';
import { NewSession } from './dialogs/new-session.js';
import { Upload } from './dialogs/upload.js';
import { Pager } from './network-lists.js';
import { ErrorText, IconButton } from './parts.js';

export function Sidebar({ catalog }: { catalog: Catalog }): VNode {
  function filter(text: string): void {
    catalog.sessions.filter(text);
    catalog.topologies.filter(text);
  }
  const open = catalog.open.value;
  const describeLatest = (listed: SessionSummary): VNode => describeSession(open?.name === listed.name ? open : listed);
  return (
    <nav aria-label="Sessions and topologies">
      <a href="#/" aria-current={route.value ? undefined : 'page'}>
        <strong>Network health</strong>
      </a>
      <input
        type="search"
        placeholder="Name, or label=value"
        aria-label="Filter by name, or by label=value"
        onInput={({ currentTarget }) => filter(currentTarget.value)}
      />
      <List kind="sessions" listing={catalog.sessions} describe={describeLatest}>
        <IconButton
          icon="plus"
          label="New session"
          writes
          onClick={() => openDialog(<NewSession catalog={catalog} />)}
        />
      </List>
      <List kind="topologies" listing={catalog.topologies} describe={describeTopology}>
        <IconButton icon="plus" label="New topology" writes onClick={() => openDialog(<Upload catalog={catalog} />)} />
      </List>
    </nav>
  );
}

function describeSession({
  memberCount,
  unreachableCount,
  unprotectedCount,
  cost,
  labels = {},
}: SessionSummary): VNode {
  return (
    <small>
      {counted(memberCount, 'member')} ·{' '}
      {unreachableCount > 0 ? (
        <b class="bad">▲ {figure(unreachableCount)} not served</b>
      ) : unprotectedCount ? (
        <b class="warn">◐ {figure(unprotectedCount)} unprotected</b>
      ) : (
        `cost ${figure(cost)}`
      )}
      {Object.keys(labels).length > 0 && (
        <i>
          {Object.entries(labels)
            .map((label) => label.join('='))
            .join(' ')}
        </i>
      )}
    </small>
  );
}

function describeTopology({ nodeCount, linkCount }: TopologySummary): VNode {
  return <small>{`${counted(nodeCount, 'node')} · ${counted(linkCount, 'link')}`}</small>;
}

interface ListProps<T extends { name: string }> {
  kind: Route['kind'];
  listing: Listing<T>;
  describe(item: T): VNode;
  children: ComponentChildren;
}

function List<T extends { name: string }>({ kind, listing, describe, children }: ListProps<T>): VNode {
  const page = listing.page.value;
  const { filter, trail } = listing.query.value;
  const list = useRef<HTMLUListElement>(null);
  useEffect(() => {
    const current = list.current?.querySelector<HTMLElement>('[aria-current]');
    // Not scrollIntoView, which would also move the point from which Tab starts.
    if (!current || !list.current) return;
    const { scrollTop, clientHeight } = list.current;
    const { offsetTop, offsetHeight } = current;
    list.current.scrollTop = Math.min(offsetTop, Math.max(scrollTop, offsetTop + offsetHeight - clientHeight));
  }, [route.value, page === undefined]);
  const nothing = listing.hasMore ? 'No match so far. Next looks further.' : filter ? 'No match.' : 'None.';
  return (
    <section aria-label={kind}>
      <header>
        <h2>{kind}</h2>
        {children}
      </header>
      <ErrorText text={outage.value ? undefined : listing.error.value} />
      {page?.items.length === 0 && <p class="hint">{nothing}</p>}
      <ul key={trail.length} ref={list}>
        {page?.items.map((item) => (
          <li key={item.name}>
            <a
              href={hrefOf({ kind, name: item.name })}
              title={item.name}
              aria-current={route.value?.kind === kind && route.value.name === item.name ? 'page' : undefined}
            >
              <span>{item.name}</span>
              {'detail' in item ? <small class="bad">▲ cannot be read</small> : describe(item)}
            </a>
          </li>
        ))}
      </ul>
      <Pager listing={listing} />
    </section>
  );
}
