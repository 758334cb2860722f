/** Rules as an nft script, and back. The kernel copies each packet as it enters, so it needs no multicast routing. */
import { isIPv4 } from 'node:net';
import type { Rule } from 'steinerd/client';
import type { Interfaces } from './interfaces.js';

export interface GroupRule extends Rule {
  group: string;
}

export const LIST_RULES = 'nft list ruleset netdev';
const TABLE = 'netdev steinerd';
const COMMENT = /comment "steinerd (\S+) (first|backup) (\d+) (root|transit) (\S+) (out|receivers) (\S+)"/g;

/** 224.0.0.0/24 is left out: it belongs to protocols such as OSPF, and must stay on its link. */
export const isGroup = (text: string): boolean => isIPv4(text) && /^(?!224\.0\.0\.)(22[4-9]|23\d)\./.test(text);

/** The tag travels as the source MAC. That holds the group too, so that a LAN's switch sees it on one port only. */
function macOf({ group, tag }: GroupRule): string {
  const [first, ...others] = group.split('.').map(Number);
  const bytes = [0x02, ...others, ((first & 15) << 4) | (tag >> 8), tag & 255];
  return bytes.map((byte) => byte.toString(16).padStart(2, '0')).join(':');
}

/**
 * Replaces all of a router's rules in one transaction, so each packet meets either the old ones or the new ones.
 * A port only selects one of the router's own interface names, so no text of a user gets into the script.
 */
export function scriptOf(rules: GroupRule[], interfaces: Interfaces, hasTags: boolean): string {
  const chains = new Set<string>();
  const lines: string[] = [];
  for (const rule of rules) {
    const { group, tree, tag, isRoot } = rule;
    const input = interfaces.get(rule.in ?? '');
    if (input === undefined) continue;
    const tagging = hasTags ? `ether saddr ${isRoot ? 'set ' : ''}${macOf(rule)}` : '';
    // Two ports can name the same interface. It gets one copy, and none if the packet came from there.
    const served = new Set([input]);
    for (const kind of ['out', 'receivers'] as const) {
      for (const output of rule[kind].flatMap((port) => interfaces.get(port) ?? [])) {
        if (served.has(output)) continue;
        served.add(output);
        const comment = `steinerd ${group} ${tree} ${tag} ${isRoot ? 'root' : 'transit'} ${input} ${kind} ${output}`;
        chains.add(`add chain ${TABLE} from_${input} { type filter hook ingress device "${input}" priority 0; }`);
        lines.push(
          `add rule ${TABLE} from_${input} ip daddr ${group} ${tagging} dup to "${output}" comment "${comment}"`,
        );
      }
    }
  }
  return [`add table ${TABLE}`, `flush table ${TABLE}`, ...[...chains].sort(), ...lines.sort(), ''].join('\n');
}

/** Reads the rules back from their comments. Their ports are then interface names. */
export function parseRules(node: string, listing: string): GroupRule[] {
  const rules = new Map<string, GroupRule>();
  for (const [, group, tree, tag, role, input, kind, output] of listing.matchAll(COMMENT)) {
    if (!isGroup(group)) continue;
    const key = `${group} ${tag} ${role}`;
    const rule: GroupRule = rules.get(key) ?? {
      node,
      group,
      tree: tree as Rule['tree'],
      tag: Number(tag),
      isRoot: role === 'root',
      in: input,
      out: [],
      receivers: [],
    };
    rule[kind as 'out' | 'receivers'].push(output);
    rules.set(key, rule);
  }
  return [...rules.values()];
}
