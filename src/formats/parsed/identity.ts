import { MAX_ID_LENGTH } from '../../protocol/common.js';
import { quote, Refusal } from '../../protocol/refusal.js';
import { listNames } from '../problems.js';
import type { ParsedTopology } from './topology.js';
import { sameName } from './words.js';

const MAX_LINK_ID_LENGTH = 16_384;

export function labelOf({ nodeAttributes }: ParsedTopology, node: number): string | undefined {
  return nodeAttributes.text(node, 'label') ?? nodeAttributes.text(node, 'name');
}

/** The ids of the nodes: the file's own, or what `?nodeId=` names. Nodes that share a name each get `name#id`. */
export function nameNodes(parsed: ParsedTopology): string[] {
  const { ids, warnings } = parsed;
  const { nodeId = parsed.conventions.namedByLabel ? 'label' : 'id' } = parsed.options;
  if (sameName(nodeId, 'id')) return ids;
  const names = requestedNames(parsed, nodeId);
  if (names.every((name) => name === undefined)) {
    warnings.note('No node has a label, so the nodes keep their ids.');
    return ids;
  }

  const holders = new Map<string, number>();
  const wanted = names.map((name, node) => {
    const usable = name !== undefined && name.length <= MAX_ID_LENGTH;
    if (!usable) warnings.count(`Nodes without a usable ${nodeId}, named by their id`, () => quote(ids[node]));
    const choice = usable ? name : ids[node];
    holders.set(choice, (holders.get(choice) ?? 0) + 1);
    return choice;
  });
  let clashes = 1;
  return wanted.map((name, node) => {
    if (holders.get(name) === 1) return name;
    const base = `${name}#${ids[node]}`.slice(0, MAX_ID_LENGTH - 12);
    let unique = base;
    while (holders.has(unique)) unique = `${base}#${++clashes}`;
    holders.set(unique, 1);
    warnings.count(`Nodes with a duplicate ${nodeId}, told apart by their id in the file`, () => quote(unique));
    return unique;
  });
}

function requestedNames(parsed: ParsedTopology, attribute: string): (string | undefined)[] {
  if (sameName(attribute, 'label')) return parsed.ids.map((_, node) => labelOf(parsed, node));
  const column = parsed.nodeAttributes.named(attribute);
  if (column) return parsed.ids.map((_, node) => column.values[node]?.toString());
  const choices = listNames([...new Set(['id', 'label', ...parsed.nodeAttributes.names()])]);
  throw new Refusal('invalid-option', `No node has ${quote(attribute)}. Set ?nodeId= to one of ${choices}.`);
}

/** "Paris" and "paris." may be two nodes, but where only links name the nodes they are more likely a slip. */
export function mentionLookalikes({ ids, warnings }: ParsedTopology): void {
  const known = new Set<string>();
  for (const id of ids) {
    const folded = id.normalize('NFKC').toLowerCase().replace(/\.$/, '');
    if (known.has(folded)) {
      warnings.count('Nodes that differ from another only in letter case, width or a final dot, kept apart', () =>
        quote(id),
      );
    }
    known.add(folded);
  }
}

/** The file's link ids, by link; none when they only number the links, as those change when the file is saved again. */
export function realLinkIds({ from, linkAttributes, conventions }: ParsedTopology): (string | undefined)[] {
  if (!linkAttributes.columns.some(({ role }) => role === 'id')) return [];
  const ids = from.map((_, link) => linkAttributes.text(link, 'id'));
  const usable = ids.map((id) => (id !== undefined && id.length <= MAX_LINK_ID_LENGTH ? id : undefined));
  return conventions.realLinkIds || !isNumbering(usable) ? usable : [];
}

function isNumbering(ids: (string | undefined)[]): boolean {
  let [lowest, highest] = [Number.POSITIVE_INFINITY, 0];
  let commonPrefix: string | undefined;
  for (const id of ids) {
    // Editors write e7, or n2::e7 inside a group, and leave gaps where links were deleted.
    if (id === undefined || /^(n\d+::){0,20}e\d+$/.test(id)) continue;
    const match = /^(\D{0,12})(\d{1,15})$/.exec(id);
    commonPrefix ??= match?.[1];
    if (!match || match[1] !== commonPrefix) return false;
    lowest = Math.min(lowest, Number(match[2]));
    highest = Math.max(highest, Number(match[2]));
  }
  return highest - lowest < 2 * ids.length;
}
