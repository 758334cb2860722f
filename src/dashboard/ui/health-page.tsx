import type { VNode } from 'preact';
import type { Catalog } from '../model/catalog.js';
import { Health, type Overview } from '../model/health.js';
import { outage } from '../model/service.js';
import { figure, listed } from '../words.js';
import { useModel } from './hooks.js';
import { LoadRow, OutOfServiceList, Panel, PartsTile } from './network-lists.js';
import { PageHeader } from './page-header.js';
import { Empty, ErrorText, Tile } from './parts.js';
import { TroubledList } from './troubled-list.js';
import { Welcome } from './welcome.js';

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
  const { sessionCount, unservedCount, unprotectedCount, topologies, unreadable, fullest } = overview;
  if (sessionCount + topologies.length + unreadable.length === 0 && !error) return <Welcome catalog={catalog} />;

  const outOfService = topologies.flatMap(
    ({ name, outline }) => outline?.outOfService.map((part) => ({ ...part, topology: name })) ?? [],
  );
  const gaps = gapsIn(overview);
  const where = topologies.length > 1;
  const parts = (kind: 'link' | 'node'): VNode => {
    const total = topologies.reduce((sum, topology) => sum + topology[`${kind}Count`], 0);
    const fine = gaps.length > 0 ? 'not all checked' : undefined;
    return <PartsTile {...{ kind, total, outOfService, fine }} />;
  };
  const sessions = (title: string, count: number, sign: string, tone: 'bad' | 'warn'): VNode => {
    const noun = count === 1 ? 'session' : 'sessions';
    return (
      <Tile
        title={title}
        value={figure(count)}
        note={count > 0 ? `${sign} ${noun}` : noun}
        tone={count > 0 ? tone : undefined}
      />
    );
  };
  return (
    <div class="page health">
      <PageHeader name="Network health" link={error ? 'Waiting' : 'Live'} />
      <dl class="tiles">
        <Tile title="Sessions" value={figure(sessionCount)} note="in all" />
        {parts('link')}
        {parts('node')}
        {sessions('Not served', unservedCount, '▲', 'bad')}
        {sessions('Unprotected', unprotectedCount, '◐', 'warn')}
      </dl>
      <div class="panels">
        <ErrorText text={outage.value ? undefined : error} />
        <TroubledList troubled={health.troubled} topologies={topologies} />
        <Panel title="Down or drained" count={outOfService.length}>
          {outOfService.length + gaps.length === 0 && <p class="hint">Every link and node is in service.</p>}
          {gaps.length > 0 && <p class="hint">Not checked: {gaps.join('; ')}. Open a topology to see its state.</p>}
          <OutOfServiceList parts={outOfService} where={where} />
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
