import { forwardingOf } from '../protocol/forwarding.js';
import { TRAITS } from '../protocol/options.js';
import { Refusal } from '../protocol/refusal.js';
import type { Forwarding } from '../protocol/sessions.js';
import type { Definition } from './contract.js';
import type { Tree } from './tree.js';

export function switchEntries(
  { algorithm, root, rootPort }: Definition,
  tree: Tree,
): Omit<Forwarding, 'version' | 'cursor'> {
  if (root === undefined || !TRAITS[algorithm].edgesAreLinks) {
    const lack = root === undefined ? 'has no "root"' : `is under ${algorithm}, whose edges are not links`;
    throw new Refusal('invalid-option', `Forwarding needs a rooted tree of links, and this session ${lack}.`);
  }
  const { edges, backup, ...rest } = tree.describe();
  const routed = { ...rest, root, rootPort: rootPort as string | undefined };
  const nodes = forwardingOf({ ...routed, edges });
  return backup ? { nodes, backup: { nodes: forwardingOf({ ...routed, ...backup }) } } : { nodes };
}
