import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Usage } from '../../model/usage.js';
import { fullness, levelOf, shareOf } from '../../scene/loads.js';
import { nameOf, type Part, type SceneLink, type SceneNode } from '../../scene/scene.js';
import { counted, figure, inNaturalOrder } from '../../words.js';
import type { Subject } from './clicks.js';

const MOST_LINKS = 200;

interface Props {
  node: SceneNode;
  subject: Subject;
  usage?: Usage;
  onChoose(part: Part): void;
}

/** A node's neighbours, each with the state and the load of the link to it. What is out of service comes first. */
export function NodeLinks({ node, subject: { scene, tree, network }, usage, onChoose }: Props): VNode {
  const farEnd = ({ from, to }: SceneLink): SceneNode => (from === node ? to : from);
  const links = useMemo(() => {
    const isFine = (link: SceneLink): number => Number(faultOf(link, farEnd(link)) === undefined);
    const own = [...scene.links.values()].filter(({ from, to }) => from === node || to === node);
    return own.sort((a, b) => isFine(a) - isFine(b) || inNaturalOrder(farEnd(a).name, farEnd(b).name));
  }, [node]);
  const edges = tree?.edges.filter(({ from, to }) => from === node.id || to === node.id) ?? [];
  const used = new Set(edges.map(({ link }) => link));
  const spare = new Set(tree?.backup?.edges.map(({ link }) => link));
  const pairs = edges.filter(({ link }) => link === undefined);
  const neighbour = (other?: SceneNode): VNode | undefined =>
    other && (
      <button type="button" class="plain" onClick={() => onChoose(other)}>
        {other.name}
      </button>
    );
  const loads = usage?.loads.value;
  const loaded = links.filter(({ id }) => loads?.has(id)).length;
  return (
    <>
      {node.drain && loaded > 0 && <p class="warn">Trees remain on {counted(loaded, 'link')}.</p>}
      {node.drain && loaded === 0 && usage?.isWhole && <p>No tree uses its links.</p>}
      <ul aria-label="Links and edges">
        {pairs.slice(0, MOST_LINKS).map(({ from, to, weight }) => (
          <li key={JSON.stringify([from, to])}>
            {neighbour(scene.nodes.get(from === node.id ? to : from))}
            <small>{`${network ? 'tunnel' : 'edge'} · ${figure(weight)}`}</small>
          </li>
        ))}
        {links.slice(0, MOST_LINKS).map((link) => {
          const fault = faultOf(link, farEnd(link));
          const directions = loads?.get(link.id) ?? [];
          const isIdle = directions.length === 0 && usage?.isWhole && !fault;
          const roles = [used.has(link.id) && 'tree', spare.has(link.id) && 'backup', isIdle && 'idle'];
          return (
            <li key={link.id}>
              {neighbour(farEnd(link))}
              <small>{roles.filter(Boolean).join(' · ')}</small>
              <button type="button" aria-label={`Link ${nameOf(link)}`} onClick={() => onChoose(link)}>
                Link
              </button>
              <p>
                {fault && <b class={fault.startsWith('✕') ? 'bad' : undefined}>{fault}</b>}
                {directions.map((direction) => {
                  const share = shareOf(direction);
                  const rate = direction.reserved > 0 && `${figure(direction.reserved)} Mbit/s`;
                  return (
                    <span key={direction.from} class={`load ${levelOf(direction)}`}>
                      {direction.from === node.id ? 'out' : 'in'} {rate || counted(direction.sessions, 'session')}
                      {share ? <b> {fullness(share)}</b> : undefined}
                    </span>
                  );
                })}
              </p>
            </li>
          );
        })}
        {links.length > MOST_LINKS && <li>and {figure(links.length - MOST_LINKS)} more</li>}
      </ul>
    </>
  );
}

function faultOf(link: SceneLink, neighbour: SceneNode): string | undefined {
  if (!neighbour.up) return '✕ neighbour is down';
  if (!link.up) return '✕ link is down';
  if (neighbour.drain) return '‖ neighbour is drained';
  return link.drain ? '‖ link is drained' : undefined;
}
