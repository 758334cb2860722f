import { expect, it } from 'vitest';
import { UNMETERED } from '../../../src/engine/contract.js';
import { buildGraph } from '../../../src/engine/graph/build.js';
import { NetworkSpace } from '../../../src/engine/spaces/network-space.js';
import { View } from '../../../src/engine/view/view.js';
import { allDistances } from '../../support/optimum.js';
import { seeded } from '../../support/random.js';

const COUNT = 64;

it('connects any pieces as Kruskal would on all pairs, by length, hops and ids', () => {
  for (let seed = 0; seed < 150; seed++) {
    const random = seeded(seed);
    const nodes = Array.from({ length: COUNT }, (_, at) => ({ id: String(100 + at) }));
    const links = [...nodes, ...nodes].map(({ id }, at) => ({
      id: `l${at}`,
      from: id,
      to: nodes[random.below(seed % 2 ? 2 : COUNT)].id,
      weight: random.pick([0, 1, 1, 1, 2, 5]),
    }));
    // A toll on each link counts the hops, and changes no order of lengths.
    const { distance } = allDistances({ nodes, links: links.map((l) => ({ ...l, weight: l.weight * COUNT + 1 })) });
    const space = new NetworkSpace(View.under(buildGraph({ nodes, links }), {}), UNMETERED);
    const sites = nodes.filter(() => random.below(4) > 0);
    for (const site of sites) space.insert(site);
    const accepted = sites.filter((_, at) => at % 7 !== 3);
    const pieceCount = 1 + random.below(30);
    const pieceOf = new Map(accepted.map((site, at) => [site, at && random.below(pieceCount + 1)]));
    const pieces = Array.from({ length: pieceCount }, (_, at) => accepted.filter((s) => pieceOf.get(s) === at + 1));
    const radius = random.pick([1, 3, Infinity]);

    const expected = accepted
      .flatMap((a, at) => accepted.slice(at + 1).map((b) => ({ a, b, tolled: distance[+a.id - 100][+b.id - 100] })))
      .filter(({ tolled }) => tolled < (radius + 1) * COUNT)
      .sort((one, other) => one.tolled - other.tolled)
      .filter(({ a, b }) => {
        const [kept, merged] = [pieceOf.get(a) as number, pieceOf.get(b)];
        for (const [site, piece] of pieceOf) if (piece === merged) pieceOf.set(site, kept);
        return kept !== merged;
      });
    const scope = { radius, accepts: (site: { id: string }) => pieceOf.has(site) };
    const found = space.connect(
      pieces.filter(({ length }) => length > 0),
      scope,
    );
    for (const spanOf of [(pair) => space.span(pair), ({ a, b }) => space.span({ a, b })]) {
      const spans = found
        .map(spanOf)
        .map(({ length, path }) => [path[0], path.at(-1), length * COUNT + path.length - 1]);
      expect(spans.sort()).toEqual(expected.map(({ a, b, tolled }) => [a.id, b.id, tolled]).sort());
    }
  }
});
