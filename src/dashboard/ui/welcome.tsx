import type { VNode } from 'preact';
import type { Catalog } from '../model/catalog.js';
import { mayWrite } from '../model/service.js';
import { openDialog } from './dialogs/dialog.js';
import { NewSession } from './dialogs/new-session.js';
import { Upload } from './dialogs/upload.js';
import { Empty, WriteButton } from './parts.js';

/** How to start, while the service holds nothing. */
export function Welcome({ catalog }: { catalog: Catalog }): VNode {
  return (
    <Empty title="No sessions or topologies yet">
      <p>
        {mayWrite.value
          ? 'Drop a network file anywhere on this page: GML, GraphML, DOT, CSV, JSON and more. Then start a session on it, and choose the nodes that join.'
          : 'This token only reads. What others create will appear here.'}
      </p>
      <div class="buttons">
        <WriteButton primary onClick={() => openDialog(<Upload catalog={catalog} />)}>
          Choose a file
        </WriteButton>
        <WriteButton onClick={() => openDialog(<NewSession catalog={catalog} />)}>
          Start a session without one
        </WriteButton>
      </div>
      <p>
        To see an example first, run <code>steinerd demo</code>.
      </p>
    </Empty>
  );
}
