/** Brings the routers' rules to the sessions' trees. Each pass starts from what the routers hold, so it is also the retry. */
import { Rollout, type Tree, type Update } from 'steinerd/client';
import { logChange, reasonOf } from './log.js';
import { type GroupRule, isGroup } from './nftables.js';
import { afterSteps, type GroupStep, type Router } from './router.js';

/** Longer than any packet takes from the root to a receiver. */
const DRAIN_MS = 1000;

interface Plan {
  session: string;
  version: number;
  unknownPorts: object[];
  routers: Router[];
  stages: GroupStep[][];
}

/** A LAN of three or more routers is a node, named by its subnet. */
const isLan = (node: string): boolean => /^[\d.]+\/\d+$/.test(node);

const reportFailure = (session: string, version: number, reason: string): void =>
  logChange(`session ${session}`, 'rollout-failed', { session, version, reason });

export class Forwarding {
  /** A LAN floods by itself. Its rules are only remembered, since a Rollout expects every node to hold some. */
  #lanRules: GroupRule[] = [];
  /** Since when no root gives a tag, by group and tag. */
  #unfedSince = new Map<string, number>();

  constructor(
    private readonly routers: ReadonlyMap<string, Router>,
    private readonly hasTags: boolean,
  ) {}

  /** `sessions` has the last update of every session. A group that none of them names loses its rules. */
  async reconcile(sessions: ReadonlyMap<string, Update>): Promise<void> {
    await this.#send(this.#drained(byGroup(sessions)));
    const held = this.#rules();
    let plans = [...byGroup(sessions)].flatMap(([group, update]) => {
      try {
        return this.#plan(
          group,
          update,
          held.filter((rule) => rule.group === group),
        );
      } catch (error) {
        reportFailure(update.session, update.version, reasonOf(error));
        return [];
      }
    });
    // All sessions go through their stages together, so that a stage is one write to each router.
    while (plans.length > 0) {
      await this.#send(plans.flatMap(({ stages }) => stages.shift() ?? []));
      plans = plans.filter(({ session, version, unknownPorts, routers, stages }) => {
        const failed = routers.find(({ isReady }) => !isReady);
        if (failed) reportFailure(session, version, `router ${failed.node} has failed`);
        else if (stages.length === 0) logChange(`session ${session}`, 'in-force', { session, version, unknownPorts });
        return !failed && stages.length > 0;
      });
    }
  }

  #plan(group: string, update: Update, held: GroupRule[]): Plan {
    const { session, version, tree } = update;
    const routers = this.#routersOf(tree);
    // One mistyped receiver must not hold up the others.
    const unknownPorts = tree.ports().filter(({ node, port }) => !this.routers.get(node)?.interfaces.has(port));
    const rollout = new Rollout({ order: this.hasTags ? 'versioned' : 'make-before-break', held });
    // Several diffs may have come since the last pass, so the tree is planned as a whole.
    const stages = rollout
      .plan({ ...update, type: 'snapshot' })
      .filter(({ drain }) => !drain)
      .map(({ steps }) => steps.map((step) => ({ ...step, group })));
    return { session, version, unknownPorts, routers, stages };
  }

  /** The routers on a session's trees. Throws if they cannot carry it, before any working rule is touched. */
  #routersOf(tree: Tree): Router[] {
    if (tree.backup && !this.hasTags) throw new Error('a protected session needs tags');
    const ends = [...tree.edges(), ...(tree.backup?.edges() ?? [])].flatMap(({ from, fromPort, to, toPort }) => [
      { node: from, port: fromPort },
      { node: to, port: toPort },
    ]);
    return [{ node: tree.root ?? '', port: tree.options.rootPort }, ...ends].flatMap(({ node, port }) => {
      if (isLan(node) && this.hasTags) return [];
      // A LAN takes packets from every router on it, so a rewire in place could loop.
      if (isLan(node)) throw new Error(`the tree crosses the LAN ${node}, which needs tags`);
      const router = this.routers.get(node);
      if (!router) throw new Error(`router ${node} is not in the configuration`);
      if (!router.isReady) throw new Error(`router ${node} has failed`);
      if (port === undefined) throw new Error(`a link or the source has no port on router ${node}`);
      if (!router.interfaces.has(`${port}`)) throw new Error(`router ${node} has no interface for port ${port}`);
      return router;
    });
  }

  /**
   * Deletes the rules of each tag that no root has given for DRAIN_MS. This stands in for a Rollout's drain stage,
   * since it also finds the trees of deleted sessions, and those that a failed rollout left half installed.
   */
  #drained(groups: ReadonlyMap<string, Update>): GroupStep[] {
    const [rules, now] = [this.#rules(), performance.now()];
    const isReady = (node = ''): boolean => this.routers.get(node)?.isReady ?? false;
    const tagOf = ({ group, tag }: GroupRule): string => `${group} ${tag}`;
    const fed = new Set(rules.filter(({ isRoot, node }) => isRoot && isReady(node)).map(tagOf));
    const unfed = rules.filter((rule) => {
      const tree = groups.get(rule.group)?.tree;
      // While the root has failed, it may give any tag.
      return !tree || (isReady(tree.root) && !fed.has(tagOf(rule)));
    });
    this.#unfedSince = new Map(unfed.map(tagOf).map((tag) => [tag, this.#unfedSince.get(tag) ?? now]));
    return unfed
      .filter((rule) => now - (this.#unfedSince.get(tagOf(rule)) ?? now) >= DRAIN_MS)
      .map((rule) => ({ ...rule, action: 'delete' }));
  }

  #rules(): GroupRule[] {
    return [...this.#lanRules, ...[...this.routers.values()].flatMap(({ rules }) => rules)];
  }

  /** A router that has failed is not waited for. It keeps its rules, so a later pass deletes them again. */
  async #send(steps: GroupStep[]): Promise<void> {
    this.#lanRules = afterSteps(
      this.#lanRules,
      steps.filter(({ node }) => isLan(node)),
    );
    await Promise.all(
      [...this.routers.values()].map(async (router) => {
        const own = steps.filter(({ node }) => node === router.node);
        if (own.length > 0 && router.isReady) await router.write(own);
      }),
    );
  }
}

/** The sessions that have a label `group`, by that address. */
function byGroup(sessions: ReadonlyMap<string, Update>): Map<string, Update> {
  const groups = new Map<string, Update>();
  for (const update of sessions.values()) {
    const { session, version, tree } = update;
    const group = tree.options.labels?.group;
    if (group === undefined) continue;
    if (!isGroup(group)) reportFailure(session, version, 'the label "group" is not a routed IPv4 multicast address');
    else if (tree.root === undefined) reportFailure(session, version, 'the session has no root');
    else if (groups.has(group)) reportFailure(session, version, `another session has the group ${group}`);
    else groups.set(group, update);
  }
  return groups;
}
