import type { VNode } from 'preact';
import type { SessionSummary } from '../../client/index.js';
import type { Catalog } from '../model/catalog.js';
import { Health, type Overview } from '../model/health.js';
import { outage } from '../model/service.js';
import { counted, figure, listed } from '../words.js';
import { useModel } from './hooks.js';
import { DownList, LoadRow, Panel, SessionList } from './network-lists.js';
import { PageHeader } from './page-header.js';
import { Empty, ErrorText, Tile } from './parts.js';
import { Welcome } from './welcome.js';

const TROUBLES = [
  { kind: 'unreachable', title: 'Unreachable', count: 'unreachableCount', none: 'Every member is served.' },
  { kind: 'blocked', title: 'Blocked', count: 'blockedCount', none: 'No capacity, delay or policy blocks a member.' },
  {
    kind: 'unprotected',
    title: 'Unprotected',
    count: 'unprotectedCount',
    none: 'No member of a protected session depends on one link or node.',
  },
] as const;

export function HealthPage({ catalog }: { catalog: Catalog }): VNode {
  const health = useModel((life) => new Health(life));
  const [overview, error] = [health.overview.value, health.error.value];
  if (!overview) {
    return (
      <Empty title={error ? 'The service cannot be read' : 'Loading…'}>
        <ErrorText text={error && `${error} Trying again.`} />
      </Empty>
    );
  }
  const { sessionCount, topologies, unreadable, fullest } = overview;
  if (sessionCount + topologies.length + unreadable.length === 0 && !error) return <Welcome catalog={catalog} />;

  const down = topologies.flatMap(
    ({ name, outline }) => outline?.down.map((part) => ({ ...part, topology: name })) ?? [],
  );
  const gaps = gapsIn(overview);
  const where = topologies.length > 1;
  const parts = (title: string, kind: 'link' | 'node'): VNode => {
    const total = topologies.reduce((sum, topology) => sum + topology[`${kind}Count`], 0);
    const count = down.filter((part) => part.kind === kind).length;
    const note = count > 0 ? `✕ ${figure(count)} down` : gaps.length > 0 ? 'not all checked' : 'all up';
    return <Tile title={title} value={figure(total)} note={note} isBad={count > 0} />;
  };
  return (
    <div class="page health">
      <PageHeader name="Network health" link={error ? 'Waiting' : 'Live'} />
      <dl class="tiles">
        <Tile title="Sessions" value={figure(sessionCount)} note="in all" />
        {parts('Links', 'link')}
        {parts('Nodes', 'node')}
        {TROUBLES.map(({ kind, title }) => {
          const total = health.troubled[kind].page.value?.total;
          const note = `${total ? '▲ ' : ''}${total === 1 ? 'session' : 'sessions'}`;
          return (
            <Tile
              key={kind}
              title={title}
              value={total === undefined ? '–' : figure(total)}
              note={note}
              isBad={Boolean(total)}
            />
          );
        })}
      </dl>
      <div class="panels">
        <ErrorText text={outage.value ? undefined : error} />
        {TROUBLES.map(({ kind, title, count, none }) => {
          const describe = (session: SessionSummary): string =>
            `${figure(session[count] ?? 0)} of ${counted(session.memberCount, 'member')}`;
          return (
            <Panel
              key={kind}
              title={`Sessions with ${title.toLowerCase()} members`}
              count={health.troubled[kind].page.value?.total}
            >
              <SessionList listing={health.troubled[kind]} describe={describe} none={none} />
            </Panel>
          );
        })}
        <Panel title="Down" count={down.length}>
          {down.length + gaps.length === 0 && <p class="hint">Every link and node is up.</p>}
          {gaps.length > 0 && <p class="hint">Not checked: {gaps.join('; ')}. Open a topology to see its state.</p>}
          <DownList parts={down} where={where} />
        </Panel>
        <Panel title="Fullest links">
          {fullest.length === 0 && <p class="hint">No link carries a tree.</p>}
          <ul class="rows">
            {fullest.map(({ topology: { name, outline }, usage }) => (
              <LoadRow
                key={JSON.stringify([name, usage.link, usage.from])}
                {...{ usage, where }}
                topology={name}
                nameOf={(id) => outline?.labels.get(id)}
              />
            ))}
          </ul>
        </Panel>
      </div>
    </div>
  );
}

/** A page of health must not be silent about what it did not look at. */
function gapsIn({ topologies, unreadable, hasMore }: Overview): string[] {
  const large = topologies.filter(({ outline }) => !outline).map(({ name }) => name);
  return [
    large.length > 0 && `${listed(large)} (too large)`,
    unreadable.length > 0 && `${listed(unreadable)} (cannot be read)`,
    hasMore && `the topologies after the first ${topologies.length}`,
  ].filter((gap) => typeof gap === 'string');
}
