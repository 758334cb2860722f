import type { VNode } from 'preact';
import { useEffect, useMemo } from 'preact/hooks';
import type { Report } from '../../client/index.js';
import type { Catalog } from '../model/catalog.js';
import { churnOf, type Entry } from '../model/history.js';
import { LiveSession, type Standing } from '../model/live-session.js';
import { Proposal } from '../model/proposal.js';
import { hrefOf } from '../model/route.js';
import { type TreeView, takesJoins } from '../scene/tree-view.js';
import { troublesIn } from '../scene/troubles.js';
import { atMost, counted, figure, percent } from '../words.js';
import { Charts } from './charts.js';
import { Details } from './details.js';
import { AddMember } from './dialogs/add-member.js';
import { Delete } from './dialogs/delete.js';
import { openDialog } from './dialogs/dialog.js';
import { EditOptions } from './dialogs/edit-options.js';
import { useModel } from './hooks.js';
import { Log } from './log.js';
import { PageHeader } from './page-header.js';
import { Empty, ErrorText, IconButton, Tile, WriteButton } from './parts.js';
import { PreviewBar } from './preview-bar.js';
import { Stage } from './stage/stage.js';

const LINK_OF = {
  connecting: 'Connecting',
  live: 'Live',
  reconnecting: 'Disconnected',
  missing: 'Waiting',
  failed: 'Waiting',
} as const;

export function SessionPage({ name, catalog }: { name: string; catalog: Catalog }): VNode {
  const session = useModel((life) => new LiveSession(name, life));
  const proposal = useModel(() => new Proposal(name));
  const [tree, ground, standing] = [session.tree.value, session.ground.value, session.standing.value];
  const report = session.report.value;
  const troubles = useMemo(() => (tree ? troublesIn(tree, report) : new Map()), [tree, report]);
  useEffect(() => {
    catalog.open.value = tree && { ...tree, labels: tree.options.labels, unreachableCount: tree.unserved.length };
    return () => {
      catalog.open.value = undefined;
    };
  }, [tree]);
  if (!tree || !ground || standing.state === 'failed') return <Absent name={name} standing={standing} />;

  const { topology, metric, algorithm, version } = tree;
  const preview = proposal.preview.value;
  const where = topology ? (
    <a href={hrefOf({ kind: 'topologies', name: topology })}>{topology}</a>
  ) : (
    `the ${metric} metric`
  );
  const remove = (): void => openDialog(<Delete target={{ kind: 'sessions', name }} catalog={catalog} />);
  return (
    <div class="page with-aside">
      <PageHeader
        name={name}
        link={LINK_OF[standing.state]}
        about={
          <>
            {algorithm} on {where} · version {version}
          </>
        }
      >
        {metric && takesJoins(tree) && (
          <WriteButton onClick={() => openDialog(<AddMember tree={tree} />)}>Add member</WriteButton>
        )}
        <WriteButton onClick={() => openDialog(<EditOptions tree={tree} proposal={proposal} />)}>Options</WriteButton>
        <WriteButton onClick={() => proposal.propose()}>{proposal.isBusy.value ? 'Working…' : 'Optimize'}</WriteButton>
        <IconButton icon="bin" label="Delete session" writes onClick={remove} />
      </PageHeader>
      <Figures tree={tree} report={report} entries={session.history.entries.value} />
      <Stage
        key={ground}
        ground={ground}
        tree={tree}
        report={report}
        troubles={troubles}
        preview={preview?.cursor === tree.cursor ? preview.diff : undefined}
        catalog={catalog}
      >
        {preview && <PreviewBar proposal={proposal} preview={preview} tree={tree} scene={ground.scene.value} />}
      </Stage>
      <aside aria-label="Details and history">
        <Details tree={tree} troubles={troubles} scene={ground.scene.value} />
        <Charts history={session.history} />
        <Log history={session.history} scene={ground.scene.value} />
      </aside>
    </div>
  );
}

function Absent({ name, standing }: { name: string; standing: Standing }): VNode {
  return (
    <div class="page">
      <PageHeader name={name} link={LINK_OF[standing.state]} />
      {standing.state === 'missing' ? (
        <Empty title="There is no such session">
          <p>It was deleted, or has not been created yet. If it is created, it will appear here.</p>
        </Empty>
      ) : standing.state === 'failed' ? (
        <Empty title="This session cannot be shown">
          <ErrorText text={standing.reason} />
        </Empty>
      ) : (
        <Empty title="Loading…" />
      )}
    </div>
  );
}

/** With `maxGap`, each diff brings its own bound. Otherwise the bound is the last report's. */
function Gap({
  tree: { cursor, cost, lowerBound, gapMet, options },
  report,
}: {
  tree: TreeView;
  report?: Report;
}): VNode {
  if (lowerBound === undefined) {
    // An older report proves nothing about this tree, so it says whose figure it is.
    const note = !report
      ? 'by a lower bound'
      : report.cursor === cursor
        ? `bound ${figure(report.lowerBound)}`
        : `at version ${report.version}`;
    return <Tile title="Over optimum" value={report?.gap === undefined ? '–' : atMost(report.gap)} note={note} />;
  }
  const value = lowerBound > 0 || cost === 0 ? atMost(cost === 0 ? 0 : cost / lowerBound - 1) : '–';
  const limit = percent(options.maxGap ?? 0);
  return (
    <Tile
      title="Over optimum"
      value={value}
      note={gapMet ? `proven within ${limit}` : `▲ ${limit} not proven`}
      tone={gapMet ? undefined : 'bad'}
    />
  );
}

function Figures({ tree, report, entries }: { tree: TreeView; report?: Report; entries: Entry[] }): VNode {
  const [cutOff, unprotected] = [tree.unserved.length, tree.unprotectedCount];
  const relays = tree.roles.size - tree.memberCount;
  const diffs = entries.filter(({ type }) => type === 'diff');
  const churn = diffs.reduce((sum, diff) => sum + churnOf(diff), 0) / diffs.length;
  const rival = report?.shortestPathCost;
  return (
    <dl class="tiles">
      <Tile title="Cost" value={figure(tree.cost)} note={counted(tree.edges.length, 'edge')} />
      <Tile
        title="Members"
        value={figure(tree.memberCount)}
        note={
          cutOff > 0
            ? `▲ ${figure(cutOff)} not served`
            : unprotected
              ? `◐ ${figure(unprotected)} unprotected`
              : counted(relays, 'relay')
        }
        tone={cutOff > 0 ? 'bad' : unprotected ? 'warn' : undefined}
      />
      <Gap tree={tree} report={report} />
      {tree.backup ? (
        <Tile title="Backup" value={figure(tree.backup.cost)} note={counted(tree.backup.edges.length, 'edge')} />
      ) : (
        <Tile
          title="Saving"
          value={report && rival ? percent(1 - report.cost / rival) : '–'}
          note={tree.root === undefined ? 'needs a root' : 'on shortest paths'}
        />
      )}
      <Tile title="Churn" value={diffs.length > 0 ? churn.toFixed(2) : '–'} note="edges per diff" />
    </dl>
  );
}
