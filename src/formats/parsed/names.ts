/** What the names of attributes and columns mean. */

import { portOf } from './ends.js';
import { unitNamed } from './units.js';
import { vocabulary, wordsOf } from './words.js';

/** `reverse` is all the values of the way back in one text, and `reverseAmount` is one of them. A `type` is that of a cable or of one of its ends. */
export type LinkRole =
  | 'cost'
  | 'id'
  | 'fromPort'
  | 'toPort'
  | 'state'
  | 'drain'
  | 'capacity'
  | 'unit'
  | 'tags'
  | 'risks'
  | 'reverse'
  | 'reverseAmount'
  | 'tree'
  | 'type';
export type NodeRole = 'label' | 'name' | 'lat' | 'lon' | 'state' | 'drain' | 'transit' | 'tags';

const COST = vocabulary(`weight weights wt cost costs metric length len delay latency distance dist rtt km kms miles
  linkcost linkweight edgeweight linklength linkdelay igpmetric temetric gewicht kosten lange laenge entfernung distanz
  latenz poids cout longueur latence peso costo coste custo distancia distanza lunghezza comprimento latencia afstand`);
const CAPACITY = vocabulary('capacity cap bandwidth bw speed rate throughput mbps gbps kbps bps mtu');
const NOT_A_COST = vocabulary(`queue buffer prefix packet wave unit units type label text name id variation variance
  font line stroke style source method`);
const QUALIFIER = vocabulary(
  'link edge max maximum total port interface raw in one way oneway propagation prop te metric',
);
const STATE =
  /^(link|cable|connection)?(up|active|enabled|(oper|operational|admin|administrative)?(state|status))$|^statusname$|interfaceenabled$/;
const TAGS = /^(link|te)?(tags?|affinity|affinities|(extended)?admin(istrative)?groups?)$/;
const RISKS = /^(link|te)?(srlgs?(ids?|values?)?|risks|(shared)?risk(link)?groups?)$/;
const TYPE = /^(cable|(side|termination)?[abz](side|end)?(termination)?)?type[abz]?$/;
const DOWN = /^(false|down|inactive|disabled|offline|failed|out[- _]?of[- _]?service)$/i;
const UP = /^(true|up|active|enabled|online|in[- _]?service)$/i;
const REVERSE = /^reverse[\W_]*(?=\p{L})|[\W_]reverse$/iu;

export function isCapacity(name: string): boolean {
  return wordsOf(name).some((word) => CAPACITY.has(word));
}

export function truthOf(text: string): boolean | undefined {
  if (/^(true|yes|1)$/i.test(text)) return true;
  return /^(false|no|0)$/i.test(text) ? false : undefined;
}

/** Whether the value of a state attribute puts a link or node in service or out of it, if it does either. */
export function saysUp(name: string, value: string | number): boolean | undefined {
  const text = String(value);
  if (DOWN.test(text)) return false;
  if (UP.test(text)) return true;
  // A "state" of NO may well be Norway.
  return /stat(e|us)$/i.test(name) ? undefined : truthOf(text);
}

/** `reverse_cost` and `cost_reverse` give cost. */
export const withoutReverse = (name: string): string => name.replace(REVERSE, '');

/** An amount inside `reverse` keeps that in its name, or it would pass for the link's own. */
export function reverseName(parent: string, key: string): string | undefined {
  const name = `${parent}.${key}`;
  return /^reverse$/i.test(parent) && name.length < 100 && linkRole(name) === 'reverseAmount' ? name : undefined;
}

/** What a name measures, apart from its unit and words such as "link": `Max Bandwidth (Gbit/s)` gives bandwidth. */
export function quantityOf(name: string): string {
  const isUnit = (word: string): boolean => unitNamed(word, ['rate', 'time', 'length']) !== undefined;
  return wordsOf(name)
    .filter((word) => !QUALIFIER.has(word) && !isUnit(word))
    .join('')
    .replace(/^link/, '');
}

/** The quantities that are a link's capacity, the surest first. */
export const CAPACITIES = ['capacity', 'cap', 'bandwidth', 'bw', 'speed'];
export const DELAYS = ['delay', 'latency', 'latenz', 'latence', 'latencia'];

export function linkRole(name: string): LinkRole | undefined {
  const forward = withoutReverse(name);
  const role = forward === name ? undefined : plainLinkRole(forward);
  return role === 'cost' || role === 'capacity' ? 'reverseAmount' : plainLinkRole(name);
}

function plainLinkRole(name: string): LinkRole | undefined {
  const words = wordsOf(name);
  const joined = words.join('');
  if (joined === 'reverse' || joined === 'tree' || joined === 'drain') return joined;
  if (/^(id|link|linkid|edgeid)$/.test(joined)) return 'id';
  if (STATE.test(joined)) return 'state';
  const side = portOf(name);
  if (side) return `${side}Port`;
  if (TYPE.test(joined)) return 'type';
  if (TAGS.test(joined)) return 'tags';
  if (RISKS.test(joined)) return 'risks';
  if (/^units?$/.test(words.at(-1) ?? '')) return 'unit';
  if (CAPACITIES.includes(quantityOf(name)) || /^[kmg]bps$/.test(joined)) return 'capacity';
  const excluded = words.some((word) => CAPACITY.has(word) || NOT_A_COST.has(word));
  return joined === 'w' || joined === 'ms' || (!excluded && words.some((word) => COST.has(word))) ? 'cost' : undefined;
}

export function nodeRole(name: string): NodeRole | undefined {
  const joined = wordsOf(name).join('');
  if (joined === 'label' || joined === 'name' || joined === 'transit' || joined === 'drain') return joined;
  if (/^(node)?(tags?|affinity|affinities)$/.test(joined)) return 'tags';
  if (joined === 'hostname') return 'name';
  if (/^lat(itude)?$/.test(joined)) return 'lat';
  if (/^(lon|lng|long|longitude)$/.test(joined)) return 'lon';
  return STATE.test(joined) ? 'state' : undefined;
}
