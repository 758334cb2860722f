import type { Edge } from '../../protocol/sessions.js';
import { fromRootOutwards } from '../edges.js';
import type { Update } from '../tree.js';
import { breakBeforeMake, makeBeforeBreak, versioned } from './orders.js';
import { deletion, keyOf, type Rule, type Rules, rulesOf, type Step } from './rules.js';

const ORDERS = ['versioned', 'make-before-break', 'break-before-make'] as const;
const LAST_TAG = 4094;

export type Order = (typeof ORDERS)[number];

export interface RolloutOptions {
  /** `versioned` by default. */
  order?: Order;
  /** The session's rules that the switches hold already, as after the controller's restart. */
  held?: Iterable<Rule>;
}

/** Steps that can be sent at once. All must be in force before the next stage is sent. */
export interface Stage {
  /** First wait until the packets in flight have arrived. Such a stage is last, and later plans can pass it. */
  drain: boolean;
  steps: Step[];
}

interface TreePlan {
  stages: Step[][];
  afterDrain: Step[];
}

/**
 * Plans what the switches must do for one session. It compares the tree with the rules that they hold, so a snapshot is
 * planned as a diff is. A session with no root, or whose edges are not links, has no rules.
 */
export class Rollout {
  readonly #order: Order;
  readonly #held = new Map<string, Rule>();
  #lastTag = 0;

  constructor({ order = 'versioned', held = [] }: RolloutOptions = {}) {
    if (!ORDERS.includes(order)) throw new TypeError(`The order must be one of ${ORDERS.join(', ')}.`);
    this.#order = order;
    for (const rule of held) {
      this.#held.set(keyOf(rule), structuredClone(rule));
      this.#lastTag = Math.max(this.#lastTag, rule.tag);
    }
  }

  /** What the switches hold once every plan so far is carried out. */
  rules(): Rule[] {
    return structuredClone([...this.#held.values()]);
  }

  /** Call it before the watch goes on, since the next update changes `update.tree`. */
  plan(update: Update): Stage[] {
    const { type, tree } = update;
    const hasRules = type !== 'deleted' && (tree.algorithm === 'steady' || tree.algorithm === 'shortest-path');
    const plans = [
      this.#planTree('first', update, hasRules ? tree.edges() : undefined),
      this.#planTree('backup', update, hasRules ? tree.backup?.edges() : undefined),
    ];
    const length = Math.max(...plans.map(({ stages }) => stages.length));
    const stages = [
      ...Array.from({ length }, (_, at) => ({ drain: false, steps: plans.flatMap((plan) => plan.stages[at] ?? []) })),
      { drain: true, steps: plans.flatMap(({ afterDrain }) => afterDrain) },
    ].filter(({ steps }) => steps.length > 0);
    for (const { action, ...rule } of stages.flatMap(({ steps }) => steps)) {
      if (action === 'set') this.#held.set(keyOf(rule), rule);
      else this.#held.delete(keyOf(rule));
    }
    return structuredClone(stages);
  }

  #planTree(tree: Rule['tree'], update: Update, unordered: Edge[] | undefined): TreePlan {
    const { root, unreachable } = update.tree;
    const held = [...this.#held.values()].filter((rule) => rule.tree === tree);
    if (!unordered || root === undefined || unreachable.includes(root)) {
      return { stages: [held.map(deletion)], afterDrain: [] };
    }
    // A rollout that was cut short can leave two roots, and rules under a tag that no root gives.
    const roots = held.filter(({ isRoot }) => isRoot);
    const heldRoot = roots.find(({ node }) => node === root) ?? roots.at(0);
    const otherRoots = roots.filter((rule) => rule !== heldRoot).map(deletion);
    const liveTag = (heldRoot ?? held.at(0))?.tag;
    const tagged = held.filter(({ isRoot }) => !isRoot);
    const live = new Map(tagged.filter(({ tag }) => tag === liveTag).map((rule) => [rule.node, rule]));
    const shadowed = heldRoot && live.get(heldRoot.node);
    if (heldRoot) live.set(heldRoot.node, heldRoot);

    const edges = fromRootOutwards(root, unordered);
    if (this.#order === 'versioned' && (!heldRoot || movesMember(live, edges, update))) {
      const [install, flip] = versioned(heldRoot, rulesOf(update.tree, edges, { tree, tag: this.#unusedTag() }));
      return { stages: [install, [...otherRoots, ...flip]], afterDrain: tagged.map(deletion) };
    }
    const wanted = rulesOf(update.tree, edges, { tree, tag: liveTag ?? this.#unusedTag() });
    const inPlace = this.#order === 'break-before-make' ? breakBeforeMake : makeBeforeBreak;
    const strays = [...otherRoots, ...(shadowed ? [deletion(shadowed)] : [])];
    return {
      stages: [strays, ...inPlace(live, wanted, edges)].filter((steps) => steps.length > 0),
      afterDrain: tagged.filter(({ tag }) => tag !== liveTag).map(deletion),
    };
  }

  /** Tags count up, so that one whose rules still wait for their drain is not taken again. */
  #unusedTag(): number {
    const used = new Set([...this.#held.values()].map(({ tag }) => tag));
    for (let tries = 0; tries < LAST_TAG; tries++) {
      this.#lastTag = (this.#lastTag % LAST_TAG) + 1;
      if (!used.has(this.#lastTag)) return this.#lastTag;
    }
    throw new RangeError(`The switches hold rules under all ${LAST_TAG} tags. Delete some.`);
  }
}

/** Whether a member that the switches serve gets another path. `edges` run from the root outwards. */
function movesMember(live: Rules, edges: Edge[], { type, joined, tree }: Update): boolean {
  // A first snapshot lists every member as joined, even those that the switches have long served.
  const joiners = new Set(type === 'diff' ? joined : []);
  const root = tree.root as string;
  const unmoved = new Set(live.get(root)?.isRoot ? [root] : []);
  for (const { from, to, link, fromPort = link as string, toPort = link } of edges) {
    const isHeld = live.get(to)?.in === toPort && live.get(from)?.out.includes(fromPort);
    if (isHeld && unmoved.has(from)) unmoved.add(to);
  }
  const stays = (node: string): boolean => tree.members.has(node) && live.has(node) && !joiners.has(node);
  return [root, ...edges.map(({ to }) => to)].some((node) => stays(node) && !unmoved.has(node));
}
