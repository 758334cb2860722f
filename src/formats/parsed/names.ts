/** What the names of attributes and columns mean. */

export type LinkRole = 'cost' | 'id' | 'fromPort' | 'toPort' | 'state';
export type NodeRole = 'label' | 'name' | 'lat' | 'lon' | 'state';

const vocabulary = (words: string): Set<string> => new Set(words.split(/\s+/));

const COST = vocabulary(`weight weights wt cost costs metric length len delay latency distance dist rtt km kms miles
  linkcost linkweight edgeweight linklength linkdelay igpmetric temetric gewicht kosten lange laenge entfernung distanz
  latenz poids cout longueur latence peso costo coste custo distancia distanza lunghezza comprimento latencia afstand`);
const CAPACITY = vocabulary('capacity cap bandwidth bw speed rate throughput mbps gbps kbps bps mtu');
const NOT_A_COST = vocabulary(`queue buffer prefix packet wave unit units type label text name id variation variance
  font line stroke style source method`);
const FROM = vocabulary(`from source src origin orig start tail local fromnode sourcenode srcnode fromnodeid
  von quelle de origen origem origine depart desde da van u`);
const TO = vocabulary(`to target dst dest destination tgt end head remote neighbor neighbour peer sink tonode
  targetnode dstnode tonodeid nach ziel vers cible destino destinazione arrivee hasta para naar v`);
const NODE = vocabulary(`node nodes vertex id name device switch router host hostname site city pop dpid endpoint end
  point location station as asn region knoten noeud nodo`);
const PORT = vocabulary('port interface intf iface if ifname tp');
const FILLER = vocabulary('no number num name id');
const JOINED_PORT = /^(from|source|src|tail|local|s|to|target|dest|dst|head|remote|d)(port|interface|intf)$/;
const STATE = /^(link)?(up|active|enabled|(oper|operational|admin|administrative)?(state|status))$/;
const DOWN = /^(false|down|inactive|disabled|offline|failed|out[- _]?of[- _]?service)$/i;

/** `ietf-te:teDefault-Metric (ms)` gives te, default, metric, ms. */
function wordsOf(name: string): string[] {
  const spaced = withoutModule(name)
    .normalize('NFD')
    .replace(/\p{M}/gu, '')
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2');
  return spaced.toLowerCase().match(/\p{L}+|\d+/gu) ?? [];
}

/** YANG puts the module before a name. */
export function withoutModule(name: string): string {
  return name.replace(/^[\w.-]+:(?=\S)/, '');
}

export function sameName(one: string, other: string): boolean {
  return withoutModule(one).trim().toLowerCase() === withoutModule(other).trim().toLowerCase();
}

export function isCapacity(name: string): boolean {
  return wordsOf(name).some((word) => CAPACITY.has(word));
}

/** Whether the value of a state attribute takes a link or node out of service. */
export function isDown(name: string, value: string | number): boolean {
  const text = String(value);
  // A "state" of NO may well be Norway.
  return DOWN.test(text) || (/^(0|no)$/i.test(text) && !/stat(e|us)$/i.test(name));
}

/** The end of a link that a word names; `a`, `b`, `z`, `1` and `2` do so only beside another word. */
function sideOf(word: string, accompanied: boolean): 'from' | 'to' | undefined {
  if (FROM.has(word) || (accompanied && (word === 'a' || word === '1'))) return 'from';
  if (TO.has(word) || (accompanied && (word === 'b' || word === 'z' || word === '2'))) return 'to';
  return undefined;
}

function sideAmong(words: string[], belongs: (word: string) => boolean): 'from' | 'to' | undefined {
  for (const [index, word] of words.entries()) {
    const side = sideOf(word, words.length > 1);
    if (side && words.every((other, at) => at === index || belongs(other))) return side;
  }
  return undefined;
}

/** Which end of a link a column holds: `source`, `to_node`, `Site A`, `node2`. */
export function endOf(name: string): 'from' | 'to' | undefined {
  if (name.length > 60) return undefined;
  const words = wordsOf(name.toLowerCase().replace(/^(node|site)([abz])$/, '$1 $2'));
  const belongs = (word: string): boolean => NODE.has(word);
  return sideAmong(wordsOf(name), belongs) ?? sideAmong(words, belongs);
}

export function linkRole(name: string): LinkRole | undefined {
  const words = wordsOf(name);
  const joined = words.join('');
  if (/^(id|link|linkid|edgeid)$/.test(joined)) return 'id';
  if (STATE.test(joined)) return 'state';
  const prefix = JOINED_PORT.exec(joined)?.[1];
  if (prefix) return prefix === 's' || FROM.has(prefix) ? 'fromPort' : 'toPort';
  if (words.some((word) => PORT.has(word))) {
    const side = sideAmong(words, (word) => PORT.has(word) || FILLER.has(word));
    if (side) return `${side}Port`;
  }
  const excluded = words.some((word) => CAPACITY.has(word) || NOT_A_COST.has(word));
  return joined === 'w' || joined === 'ms' || (!excluded && words.some((word) => COST.has(word))) ? 'cost' : undefined;
}

export function nodeRole(name: string): NodeRole | undefined {
  const joined = wordsOf(name).join('');
  if (joined === 'label' || joined === 'name') return joined;
  if (joined === 'hostname') return 'name';
  if (/^lat(itude)?$/.test(joined)) return 'lat';
  if (/^(lon|lng|long|longitude)$/.test(joined)) return 'lon';
  return STATE.test(joined) ? 'state' : undefined;
}
