/** The LSAs in FRR's `show ip ospf database router`, `network` and `detail`, as text or as JSON. */

import type { ParsedTopology } from '../parsed/topology.js';
import { at, type Fields, isFields, itemsAt } from '../parsers/json/records.js';
import { documentsIn, linesOfOneVrf, severalVrfs, textOf } from './output.js';
import { readTeLine } from './traffic-engineering.js';

/** What `id` and `data` hold depends on the type (RFC 2328, A.4.2). */
export interface RouterLink {
  /** FRR's words, such as `a Transit Network`. */
  type: string;
  id?: string;
  data?: string;
  metric?: number;
  place: number;
}

export interface Lsa {
  area: string;
  type?: string;
  id?: string;
  router?: string;
  age: number;
  /** Of a router LSA: its links, and how many it says that it has. */
  links: RouterLink[];
  linkCount?: number;
  /** Of a network LSA. */
  prefixLength?: number;
  attached: string[];
  /** Of a traffic-engineering LSA: its link's local address and values. */
  address?: string;
  attributes: Fields;
  place: number;
}

export interface OspfOutput {
  lsas: Lsa[];
  /** Network LSAs were asked for, even if there are none. */
  hasNetworks: boolean;
}

const newLsa = (area: string, age: number, place: number): Lsa => ({
  area,
  age,
  links: [],
  attached: [],
  attributes: {},
  place,
});

export function readLsas(text: string, parsed: ParsedTopology): OspfOutput {
  const documents = documentsIn(text, parsed.limits);
  return documents ? lsasInJson(documents, parsed) : lsasInText(text);
}

function lsasInText(text: string): OspfOutput {
  const lsas: Lsa[] = [];
  let [area, hasNetworks] = ['', false];
  for (const [content, line] of linesOfOneVrf(text)) {
    const [, label, value] = /^([^:]+): +(\S.*)$/.exec(content) ?? [];
    const lsa = lsas.at(-1);
    area = /\(Area ([\d.]+)/.exec(content)?.[1] ?? area;
    hasNetworks ||= content.startsWith('Net Link States');
    if (label === 'LS age') lsas.push(newLsa(area, Number.parseInt(value, 10), line));
    else if (label === 'Link connected to') lsa?.links.push({ type: value, place: line });
    else if (lsa && label !== undefined) readField(lsa, label, value.split(' ', 1)[0], content);
  }
  return { lsas, hasNetworks };
}

function readField(lsa: Lsa, label: string, word: string, content: string): void {
  const link = lsa.links.at(-1);
  if (label === 'LS Type') lsa.type = word;
  else if (label === 'Link State ID') lsa.id = word;
  else if (label === 'Advertising Router') lsa.router = word;
  else if (label === 'Number of Links') lsa.linkCount = Number(word);
  else if (label === 'Network Mask') lsa.prefixLength = Number(word.slice(1));
  else if (label === 'Attached Router') lsa.attached.push(word);
  else if (label === '#0') lsa.address ??= word;
  else if (!link) readTeLine(content, lsa.attributes);
  else if (label.startsWith('(Link ID)')) link.id = word;
  else if (label.startsWith('(Link Data)')) link.data = word;
  else if (label === 'TOS 0 Metric') link.metric = Number(word);
}

function lsasInJson(documents: unknown[], parsed: ParsedTopology): OspfOutput {
  parsed.conventions.linkArray = 'LSAs';
  // With "vrf" in the command, each document has a level for the VRFs.
  const instances = documents.flatMap((root) =>
    at(root, '*.routerId') === undefined ? [root] : Object.values(root as Fields),
  );
  if (new Set(instances.flatMap((instance) => at(instance, 'vrfName') ?? [])).size > 1) throw severalVrfs();
  const inAreas = (section: string): [area: string, record: unknown][] =>
    instances
      .flatMap((instance) => Object.entries(at(instance, `${section}.areas`) ?? {}))
      .flatMap(([area, records]) => itemsAt(records, '').map((record): [string, unknown] => [area, record]));
  if (inAreas('areaLocalOpaqueLsa').length > 0)
    parsed.warnings.note('Opaque LSAs are read only from the text, so the links have no capacity or delay.');
  return {
    lsas: [...inAreas('routerLinkStates'), ...inAreas('networkLinkStates')].map(([area, record], place) =>
      lsaInJson(area, record, place),
    ),
    hasNetworks: instances.some((instance) => at(instance, 'networkLinkStates') !== undefined),
  };
}

function lsaInJson(area: string, record: unknown, place: number): Lsa {
  const valuesAt = (path: string): Fields[] => Object.values(at(record, path) ?? {}).filter(isFields);
  const numberAt = (value: unknown, path: string): number | undefined => {
    const text = textOf(at(value, path));
    return text === undefined ? undefined : Number(text);
  };
  return {
    ...newLsa(area, numberAt(record, 'lsaAge') ?? 0, place),
    type: textOf(at(record, 'lsaType')),
    id: textOf(at(record, 'linkStateId')),
    router: textOf(at(record, 'advertisingRouter')),
    linkCount: numberAt(record, 'numOfLinks'),
    links: valuesAt('routerLinks').map((link) => ({
      type: textOf(link.linkType) ?? '',
      id: textOf(at(link, 'neighborRouterId|designatedRouterAddress|networkAddress')),
      data: textOf(at(link, 'routerInterfaceAddress|networkMask')),
      metric: numberAt(link, 'tos0Metric'),
      place,
    })),
    prefixLength: numberAt(record, 'networkMask'),
    // The first spelling is FRR's.
    attached: valuesAt('attchedRouters|attachedRouters').flatMap(
      ({ attachedRouterId }) => textOf(attachedRouterId) ?? [],
    ),
  };
}
