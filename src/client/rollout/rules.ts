import { forwardingOf, receiversOf } from '../../protocol/forwarding.js';
import type { Edge } from '../../protocol/sessions.js';
import type { Tree } from '../tree.js';

/** What one switch does with the packets of one tree. Where a link has no port, its id stands in. */
export interface Rule {
  node: string;
  tree: 'first' | 'backup';
  /** From 1 to 4094, so that it fits a VLAN id. A session's two trees never have the same one. */
  tag: number;
  /** The root's rule takes the source's packets and gives them the tag. Any other matches the tag. */
  isRoot: boolean;
  /** At the root it is `rootPort`, if that is set. */
  in?: string;
  /** Ports to other switches. */
  out: string[];
  /** Ports to receivers, which get the packets without the tag. */
  receivers: string[];
}

/** A switch knows a root's rule by its `tree`, and any other by its `tag`. `set` replaces that rule, if it is there. */
export interface Step extends Rule {
  action: 'set' | 'delete';
}

/** One tree's rules under one tag, by node. */
export type Rules = ReadonlyMap<string, Rule>;

export const keyOf = ({ node, tree, tag, isRoot }: Rule): string => JSON.stringify([node, tree, isRoot || tag]);

export const deletion = (rule: Rule): Step => ({ ...rule, action: 'delete' });

const areSame = (one: string[], other: string[]): boolean =>
  one.length === other.length && new Set([...one, ...other]).size === one.length;

/** The steps that leave a switch with `rule` in place of `held`: none, if it has it already. */
export function replacement(held: Rule | undefined, rule: Rule): Step[] {
  const set: Step = { ...rule, action: 'set' };
  if (!held) return [set];
  if (keyOf(held) !== keyOf(rule)) return [deletion(held), set];
  const isSame = held.in === rule.in && areSame(held.out, rule.out) && areSame(held.receivers, rule.receivers);
  return isSame && held.tag === rule.tag ? [] : [set];
}

/** The rules of one of a session's trees, from the root outwards. */
export function rulesOf(session: Tree, edges: Edge[], { tree, tag }: Pick<Rule, 'tree' | 'tag'>): Rules {
  const { root, options } = session;
  const { unreachable } = (tree === 'backup' && session.backup) || session;
  const missed = new Set(unreachable);
  const routed = { root, rootPort: options.rootPort?.toString(), edges };
  const ports = receiversOf({ ...routed, ports: session.ports().filter(({ node }) => !missed.has(node)) });
  const rules = new Map<string, Rule>();
  for (const entry of forwardingOf({ ...routed, unreachable })) {
    const receivers = ports.get(entry.node)?.sort() ?? [];
    rules.set(entry.node, { ...entry, tree, tag, isRoot: entry.node === root, receivers });
  }
  return rules;
}
