import { type Graph, NONE } from '../graph/graph.js';
import { componentsOf } from './components.js';

/**
 * Where traffic may flow either way, every two members need a path between them, and no host can join two sides of the
 * network for that. So a tree keeps to one part: a component of the other nodes with the hosts around it, or else one
 * link between two hosts.
 *
 *     red --- H --- blue      H is in both parts
 */
export class Parts {
  private constructor(
    private readonly component: Int32Array,
    private readonly ofLink: Int32Array,
    private readonly ofHost: ReadonlyMap<number, readonly number[]>,
  ) {}

  /** Undefined when no host is in two parts, since they are then the components. */
  static of(graph: Graph, costs: Float64Array, usable: Uint8Array, isHost: Float64Array): Parts | undefined {
    const { nodeCount, linkFrom, linkTo } = graph.shape;
    const component = componentsOf(
      graph,
      costs,
      usable.map((isUsable, node) => (isHost[node] ? 0 : isUsable)),
    );
    const ofLink = new Int32Array(linkFrom.length).fill(NONE);
    const ofHost = new Map<number, Set<number>>();
    for (let link = 0; link < ofLink.length; link++) {
      const ends = [linkFrom[link], linkTo[link]];
      if (costs[2 * link] === Infinity || ends[0] === ends[1]) continue;
      const relay = ends.find((end) => !isHost[end]);
      ofLink[link] = relay === undefined ? nodeCount + link : component[relay];
      for (const end of ends)
        if (isHost[end]) ofHost.set(end, (ofHost.get(end) ?? new Set<number>()).add(ofLink[link]));
    }
    if (![...ofHost.values()].some((parts) => parts.size > 1)) return undefined;
    return new Parts(component, ofLink, new Map([...ofHost].map(([host, parts]) => [host, [...parts]])));
  }

  /** Of a node that the view has. A host with no link is a part by itself. */
  at(node: number): readonly number[] {
    return this.ofHost.get(node) ?? [this.component[node] === NONE ? node : this.component[node]];
  }

  along(link: number): number {
    return this.ofLink[link];
  }
}
