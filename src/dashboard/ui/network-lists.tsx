import type { ComponentChildren, VNode } from 'preact';
import type { SessionSummary } from '../../client/index.js';
import type { LinkUsage } from '../../protocol/topologies.js';
import type { Listing } from '../model/catalog.js';
import { hrefOf } from '../model/route.js';
import { outage } from '../model/service.js';
import { describeUsage, fullness, levelOf, shareOf } from '../scene/loads.js';
import type { PartOutOfService } from '../scene/outline.js';
import { figure } from '../words.js';
import { ErrorText, Tile } from './parts.js';

const MOST_PARTS = 200;

export function Panel({
  title,
  count,
  children,
}: {
  title: string;
  count?: number;
  children: ComponentChildren;
}): VNode {
  return (
    <section class="panel card" aria-label={title}>
      <h2>
        {title} {count ? <span class="badge bad">{figure(count)}</span> : undefined}
      </h2>
      {children}
    </section>
  );
}

/** `where` names each row's topology, for a list that covers several. */
export function OutOfServiceList({
  parts,
  where,
}: {
  parts: (PartOutOfService & { topology: string })[];
  where?: boolean;
}): VNode {
  return (
    <ul class="rows">
      {parts.slice(0, MOST_PARTS).map(({ topology, kind, id, name, up, drain }) => (
        <li key={JSON.stringify([topology, kind, id])}>
          <a href={hrefOf({ kind: 'topologies', name: topology, part: { kind, id } })}>
            <span>
              {up ? <b>‖</b> : <b class="bad">✕</b>} {name}
            </span>
            <small>
              {where ? `${kind} of ${topology}` : kind},{' '}
              {[!up && 'down', drain && 'drained'].filter(Boolean).join(' and ')}
            </small>
          </a>
        </li>
      ))}
      {parts.length > MOST_PARTS && <li class="hint">and {figure(parts.length - MOST_PARTS)} more</li>}
    </ul>
  );
}

interface PartsTileProps {
  kind: PartOutOfService['kind'];
  total: number;
  outOfService: PartOutOfService[];
  /** Said when none is out of service. */
  fine?: string;
}

export function PartsTile({ kind, total, outOfService, fine = 'all up' }: PartsTileProps): VNode {
  const parts = outOfService.filter((part) => part.kind === kind);
  const down = parts.filter(({ up }) => !up).length;
  const notes = [
    down > 0 && `✕ ${figure(down)} down`,
    parts.length > down && `‖ ${figure(parts.length - down)} drained`,
  ];
  const note = notes.filter(Boolean).join(' · ') || fine;
  return (
    <Tile
      title={kind === 'node' ? 'Nodes' : 'Links'}
      value={figure(total)}
      note={note}
      tone={down > 0 ? 'bad' : undefined}
    />
  );
}

interface LoadRowProps {
  topology: string;
  usage: LinkUsage;
  nameOf(node: string): string | undefined;
  where?: boolean;
}

export function LoadRow({ topology, usage, nameOf, where }: LoadRowProps): VNode {
  const { link, from, to } = usage;
  const share = shareOf(usage);
  return (
    <li class={`load ${levelOf(usage)}`}>
      <a href={hrefOf({ kind: 'topologies', name: topology, part: { kind: 'link', id: link } })}>
        <span>
          <bdi>{nameOf(from) ?? from}</bdi> → <bdi>{nameOf(to) ?? to}</bdi>
          {where && <small> of {topology}</small>}
        </span>
        <small>{describeUsage(usage)}</small>
        {share !== undefined && (
          <div class="gauge">
            <div>
              <div style={{ width: fullness(Math.min(share, 1)) }} />
            </div>
            <b>{fullness(share)}</b>
          </div>
        )}
      </a>
    </li>
  );
}

export function Pager({
  listing,
}: {
  listing: Pick<Listing<SessionSummary>, 'query' | 'turn' | 'hasMore'>;
}): VNode | null {
  const { length } = listing.query.value.trail;
  if (!listing.hasMore && length === 0) return null;
  return (
    <div class="pager">
      <button type="button" aria-disabled={length === 0} onClick={() => listing.turn('back')}>
        Back
      </button>
      <small>Page {length + 1}</small>
      <button type="button" aria-disabled={!listing.hasMore} onClick={() => listing.turn('on')}>
        Next
      </button>
    </div>
  );
}

interface SessionListProps {
  listing: Listing<SessionSummary>;
  describe(session: SessionSummary): string;
  /** Said when there are none. */
  none: string;
}

export function SessionList({ listing, describe, none }: SessionListProps): VNode {
  const page = listing.page.value;
  return (
    <>
      <ErrorText text={outage.value ? undefined : listing.error.value} />
      {page?.total === 0 && <p class="hint">{none}</p>}
      <ul class="rows">
        {page?.items.map((item) => (
          <li key={item.name}>
            <a href={hrefOf({ kind: 'sessions', name: item.name })}>
              <span>{item.name}</span>
              <small>{'detail' in item ? 'cannot be read' : describe(item)}</small>
            </a>
          </li>
        ))}
      </ul>
      <Pager listing={listing} />
    </>
  );
}
