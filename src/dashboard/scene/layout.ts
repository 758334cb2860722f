import { around, type Placement, type Point } from './scene.js';

export interface LayoutJob {
  names: string[];
  /** Pairs of node numbers. */
  ends: [number, number][];
  /** Where nodes were before, if they should stay near there. */
  seeds?: (Point | undefined)[];
}

interface Graph {
  nodes: { id: string; label?: string }[];
  links: { from: string; to: string }[];
}

/** Lays a graph out in a worker. A large one is reported twice: a rough layout comes first. */
export function layOut(
  { nodes, links }: Graph,
  life: AbortSignal,
  onPlaced: (placement: Placement) => void,
  before?: Map<string, Point>,
): void {
  if (life.aborted) return;
  const numbers = new Map(nodes.map(({ id }, at) => [id, at]));
  const job: LayoutJob = {
    names: nodes.map(({ id, label }) => label || id),
    ends: links.map(({ from, to }) => [numbers.get(from) as number, numbers.get(to) as number]),
    seeds: before && nodes.map(({ id }) => before.get(id)),
  };
  const worker = new Worker(new URL('./layout-worker.ts', import.meta.url), { type: 'module' });
  function stop(): void {
    worker.terminate();
    life.removeEventListener('abort', stop);
  }
  life.addEventListener('abort', stop);
  worker.onmessage = ({ data }: MessageEvent<Placement>): void => {
    if (!data.isDraft) stop();
    onPlaced(data);
  };
  worker.onerror = (): void => {
    stop();
    const points = nodes.map((_, at) => around({ x: 0, y: 0 }, at, 30));
    onPlaced({ points, note: 'The layout could not run. Reload the page to try again.' });
  };
  worker.postMessage(job);
}
