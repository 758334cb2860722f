import { quote, Refusal } from '../../protocol/refusal.js';
import { linesOf } from '../lines.js';
import { placeIfGeographic } from '../parsed/geography.js';
import type { ParsedTopology } from '../parsed/topology.js';
import { unreadable } from '../problems.js';
import { visitXml } from './xml.js';

type Point = [x: number, y: number];

/** A link's values, in the order of the native format. The modules that could be added to it are not read. */
const VALUES = ['preInstalledCapacity', 'preInstalledCost', 'routingCost', 'setupCost'];
const XML_VALUES = new Map([
  ['preInstalledModule/capacity', 'preInstalledCapacity'],
  ['preInstalledModule/cost', 'preInstalledCost'],
  ['routingCost', 'routingCost'],
  ['setupCost', 'setupCost'],
]);

/** A network of the Survivable Network Design Library, in its native format or as XML. Demands are not read. */
export function parseSndlib(text: string, parsed: ParsedTopology): void {
  const { linkAttributes, conventions } = parsed;
  const [capacity, ...costs] = VALUES.map((name, at) => linkAttributes.add(name, at === 0 ? 'capacity' : 'cost'));
  placeIfGeographic(parsed, /^\s*</.test(text) ? readXml(text, parsed) : readNative(text, parsed));
  parsed.requireDeclaredEnds();
  if (parsed.from.length === 0) {
    throw new Refusal('unreadable-file', 'This SNDlib file has no links: it may be a demand matrix. Send the network.');
  }
  // The native format writes 0 for what the XML leaves out: no cost, or no capacity installed yet.
  for (let link = 0; link < parsed.from.length; link++) {
    for (const { values } of costs) values[link] ??= 0;
    if (Number(capacity.values[link]) === 0) capacity.values[link] = undefined;
  }
  conventions.capacity = [capacity.name];
  conventions.onlyOwnCost = true;
  conventions.costAttribute = costs.slice(1).find(({ values }) => values.some((cost) => Number(cost) !== 0))?.name;
}

function readNative(text: string, parsed: ParsedTopology): Point[] {
  const points: Point[] = [];
  let section: { name: string; line: number } | undefined;
  for (const [content, line] of linesOf(text)) {
    const words = content.split('#', 1)[0].match(/[()]|[^\s()]+/g) ?? [];
    const [first, second] = words;
    if (first === undefined) continue;
    if (!section) {
      if (/^(NODES|LINKS)$/.test(first) && second === '(' && words.at(-1) !== ')') section = { name: first, line };
    } else if (first === ')') section = undefined;
    else if (section.name === 'NODES') {
      if (words.length !== 1 && second !== '(')
        throw unreadable(line, `expected "node ( x y )", found ${quote(content)}`);
      points[parsed.declare(first, line)] = [Number(words[2]), Number(words[3])];
    } else {
      if (second !== '(' || words[4] !== ')') {
        throw unreadable(line, `expected "link ( source target )" and its values, found ${quote(content)}`);
      }
      const link = parsed.link(parsed.node(words[2], line), parsed.node(words[3], line), line);
      parsed.linkAttributes.set(link, 'id', first);
      for (let at = 0; at < VALUES.length && words[5 + at] !== undefined && words[5 + at] !== '('; at++) {
        parsed.linkAttributes.set(link, VALUES[at], words[5 + at]);
      }
    }
  }
  if (section) throw unreadable(section.line, `the ${section.name} section is never closed. The file may be cut short`);
  return points;
}

function readXml(text: string, parsed: ParsedTopology): Point[] {
  const points: Point[] = [];
  /** The open elements: network, networkStructure, nodes or links, the node or link, and its parts. */
  const path: string[] = [];
  let item = { id: '', line: 0, parts: new Map<string, string>() };
  let [content, isDrawing] = ['', false];

  const addNode = ({ id, line, parts }: typeof item): void => {
    points[parsed.declare(id, line)] = [Number(parts.get('coordinates/x')), Number(parts.get('coordinates/y'))];
  };
  const addLink = ({ id, line, parts }: typeof item): void => {
    const [from, to] = ['source', 'target'].map((end) => {
      if (!parts.has(end)) throw unreadable(line, `this <link> has no <${end}>`);
      return parsed.node(parts.get(end) ?? '', line);
    });
    const link = parsed.link(from, to, line);
    parsed.linkAttributes.set(link, 'id', id);
    for (const [part, name] of XML_VALUES) parsed.linkAttributes.set(link, name, parts.get(part) ?? '');
  };
  visitXml(text, parsed.limits, {
    open: (qualified, { id = '', coordinatesType }, line) => {
      path.push(qualified.slice(qualified.indexOf(':') + 1));
      isDrawing ||= coordinatesType === 'pixel';
      if (path.length === 4) item = { id, line, parts: new Map() };
      content = '';
    },
    text: (piece) => {
      content += piece;
    },
    close: () => {
      if (path.length === 5 || path.length === 6) item.parts.set(path.slice(4).join('/'), content.trim());
      const closed = path.pop();
      if (path.length !== 3 || path[1] !== 'networkStructure') return;
      if (closed === 'node') addNode(item);
      else if (closed === 'link') addLink(item);
    },
  });
  return isDrawing ? [] : points;
}
