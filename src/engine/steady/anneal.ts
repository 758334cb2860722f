import { NONE } from '../graph/graph.js';
import type { Random } from '../random.js';
import { join, leave } from './join-leave.js';
import type { LocalSearch } from './local-search.js';

// `npm run bench -- trees --only optimize` chose these.
/** Larger perturbations are undone more often, so they find less for the same work. */
const MOST_MOVERS = 6;
const MOST_TEMPORARIES = 2;
/** A temporary member is up to this many steps from a member, in units of the tree's links per member. */
const WALK = 3;

/**
 * Perturbs a tree out of its local optimum, again and again, and keeps each outcome by the rule of simulated annealing.
 * A perturbation is local, so the work is well spent on a tree of any size.
 */
export class Annealer {
  private readonly members: number[];

  constructor(
    private readonly search: LocalSearch,
    private readonly random: Random,
  ) {
    const { forest } = search;
    this.members = [...forest.nodes()].filter((node) => forest.isMember(node));
  }

  /** Cools from `temperature`, in units of weight, to nothing: over so many perturbations, or up to `workLimit`. */
  cool(temperature: number, perturbations: number, workLimit: number): void {
    const { forest, context } = this.search;
    const start = context.work;
    forest.commit();
    for (let done = 0, progress = 0; progress < 1; done++) {
      const tolerated = forest.cost - temperature * (1 - progress) * Math.log(this.random.next());
      this.perturb();
      context.spend(16 * forest.savepoint() + 100);
      if (forest.cost > tolerated) forest.rollBack(0);
      forest.commit();
      progress = Math.max(done / perturbations, (context.work - start) / Math.max(1, workLimit - start));
    }
  }

  /** A few neighbouring members leave and come back in another order, or temporary members pull the tree their way. */
  private perturb(): void {
    const { search, random, members } = this;
    const { forest } = search;
    const centre = members[random.below(members.length)];
    const temporaries = Array.from({ length: random.below(MOST_TEMPORARIES + 1) }, () => this.randomWalk(centre));
    const movers =
      temporaries.length > 0 && random.below(2) ? [] : this.membersNear(centre, 1 + random.below(MOST_MOVERS));
    const added = new Set(temporaries.filter((node) => !forest.isMember(node) && search.context.mayServe(node)));
    for (const member of movers) leave(search, member);
    for (const member of [...added, ...random.shuffle(movers)]) join(search, member);
    search.improve();
    for (const temporary of added) leave(search, temporary);
    search.improve();
  }

  /** The end of a short random walk, off the tree if it can be. */
  private randomWalk(start: number): number {
    const { random } = this;
    const { forest } = this.search;
    const arcs = forest.view.out;
    const reach = 1 + random.below(Math.ceil((WALK * forest.edgeCount) / forest.memberCount));
    let node = start;
    let steps = 0;
    for (; steps < reach || (forest.has(node) && steps < 4 * reach); steps++) {
      const degree = arcs.end(node) - arcs.first[node];
      node = arcs.neighbour[arcs.first[node] + random.below(degree)];
    }
    this.search.context.spend(steps);
    return node;
  }

  /** Those nearest along the tree, in links, but never the root. */
  private membersNear(centre: number, count: number): number[] {
    const { forest, context } = this.search;
    const found: number[] = [];
    const reached = new Set([centre]);
    for (const node of reached) {
      if (node !== forest.root && forest.isMember(node) && found.push(node) === count) break;
      if (node !== forest.root) reached.add(forest.parent(node));
      for (let child = forest.firstChild(node); child !== NONE; child = forest.nextSibling(child)) reached.add(child);
    }
    context.spend(4 * reached.size);
    return found;
  }
}
