import type { VNode } from 'preact';
import type { Catalog } from '../model/catalog.js';
import { Network } from '../model/network.js';
import { outage } from '../model/service.js';
import { Usage } from '../model/usage.js';
import { figure } from '../words.js';
import { Delete } from './dialogs/delete.js';
import { openDialog } from './dialogs/dialog.js';
import { NewSession } from './dialogs/new-session.js';
import { useModel } from './hooks.js';
import { LoadRow, OutOfServiceList, Panel, PartsTile } from './network-lists.js';
import { PageHeader } from './page-header.js';
import { ErrorText, IconButton, Tile, WriteButton } from './parts.js';
import { Stage } from './stage/stage.js';

const MOST_LOADS = 30;

export function TopologyPage({ name, catalog }: { name: string; catalog: Catalog }): VNode {
  const network = useModel((life) => new Network(name, life));
  const usage = useModel((life) => new Usage(name, life));
  const [scene, error] = [network.scene.value, network.error.value];
  const fullest = usage.fullest.value;
  const outOfService = network.outline.value?.outOfService ?? [];
  const remove = (): void => openDialog(<Delete target={{ kind: 'topologies', name }} catalog={catalog} />);
  return (
    <div class="page with-aside">
      <PageHeader
        name={name}
        about="topology"
        link={error || network.oversize.value ? 'Waiting' : scene ? 'Live' : 'Connecting'}
      >
        <WriteButton primary onClick={() => openDialog(<NewSession catalog={catalog} topology={name} />)}>
          Start a session
        </WriteButton>
        <IconButton icon="bin" label="Delete topology" writes onClick={remove} />
      </PageHeader>
      {scene && !error && (
        <dl class="tiles">
          <PartsTile kind="node" total={scene.nodes.size} outOfService={outOfService} />
          <PartsTile kind="link" total={scene.links.size} outOfService={outOfService} />
          <Tile
            title="In use"
            value={figure(usage.total.value ?? 0)}
            note={usage.isWhole ? 'directions of links' : `directions; the ${figure(fullest.length)} fullest are drawn`}
          />
        </dl>
      )}
      <Stage ground={network} usage={usage} catalog={catalog} />
      <aside aria-label="Failures and loads">
        <Panel title="Down or drained" count={outOfService.length}>
          {scene && outOfService.length === 0 && <p class="hint">Every link and node is in service.</p>}
          <OutOfServiceList parts={outOfService.map((part) => ({ ...part, topology: name }))} />
        </Panel>
        <Panel title="Fullest links">
          <ErrorText text={error || outage.value ? undefined : usage.error.value} />
          {fullest.length === 0 && <p class="hint">No link carries a tree.</p>}
          <ul class="rows">
            {fullest.slice(0, MOST_LOADS).map((one) => (
              <LoadRow
                key={JSON.stringify([one.link, one.from])}
                topology={name}
                usage={one}
                nameOf={(id) => scene?.nodes.get(id)?.name}
              />
            ))}
          </ul>
        </Panel>
      </aside>
    </div>
  );
}
