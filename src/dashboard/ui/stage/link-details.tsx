import type { VNode } from 'preact';
import type { SessionSummary } from '../../../client/index.js';
import { sessionListing } from '../../model/catalog.js';
import { describeUsage } from '../../scene/loads.js';
import type { SceneLink } from '../../scene/scene.js';
import { counted, figure } from '../../words.js';
import { useModel } from '../hooks.js';
import { SessionList } from '../network-lists.js';
import type { Subject } from './clicks.js';

const PAGE_SIZE = 8;

const describe = ({ bandwidth, memberCount, protected: isPair }: SessionSummary): string =>
  bandwidth ? `${figure(bandwidth)} Mbit/s${isPair ? ' a tree' : ''}` : counted(memberCount, 'member');

/** A link's load in each direction, and the sessions on it. */
export function LinkDetails({
  link,
  subject: { scene, network, usage },
}: {
  link: SceneLink;
  subject: Subject;
}): VNode {
  const listing = useModel((life) => sessionListing({ topology: network?.name, link: link.id }, life, PAGE_SIZE));
  const total = listing.page.value?.total;
  return (
    <>
      {usage?.loads.value.get(link.id)?.map((direction) => (
        <p key={direction.from} class="direction">
          To {scene.nodes.get(direction.to)?.name ?? direction.to}
          <small>{describeUsage(direction)}</small>
        </p>
      ))}
      {Boolean(total) && <h3>{counted(total ?? 0, 'session')} on it</h3>}
      <SessionList listing={listing} describe={describe} none="No session uses it." />
    </>
  );
}
