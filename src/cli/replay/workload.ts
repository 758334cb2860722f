import type { TopologyDocument } from '../../client/index.js';
import { Warnings } from '../../formats/problems.js';
import { actionOf, fault, type Request, readPhrase } from './requests.js';
import { textOf } from './tables.js';
import { readText } from './text.js';

export interface Workload {
  requests: Request[];
  /** A JSON file may bring its own network. */
  topology?: TopologyDocument;
  /** The cost of the best tree after so many joins and leaves, where the file knows it. */
  optimum: Map<number, number>;
  warnings: string[];
}

const isId = (value: unknown): value is string | number => typeof value === 'string' || Number.isInteger(value);

/** Reads a file of joins and leaves, in any of the forms that docs/cli.md lists. */
export function readWorkload(bytes: Uint8Array): Workload {
  const warnings = new Warnings();
  // Comments before JSON go. Their lines still count.
  const text = textOf(bytes, warnings).replace(/^(?:\s*(?:#|\/\/).*\n)+(?=\s*[[{])/, (comments) =>
    comments.replace(/./g, ''),
  );
  const workload = /^\s*[[{]/.test(text)
    ? readJson(text)
    : { requests: readText(text, (sentence) => warnings.note(sentence)), optimum: new Map() };
  if (workload.requests.every(({ action }) => action === 'root')) {
    throw new Error('It holds no joins or leaves. Write one a line, as in "join Paris" and "leave Paris".');
  }
  return { ...workload, warnings: warnings.list() };
}

export function readWorkloadWithTopology(bytes: Uint8Array): Workload {
  const hasRequests = /^\s*\{.*"requests"/s.test(textOf(bytes, new Warnings()));
  const workload = hasRequests ? readWorkload(bytes) : undefined;
  if (workload?.topology) return workload;
  throw new Error('It does not hold both "links" and "requests". Name two files: steinerd replay TOPOLOGY REQUESTS.');
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    try {
      return text.split(/[\r\n]+/).flatMap((line) => (line.trim() === '' ? [] : [JSON.parse(line)]));
    } catch {
      throw new Error(`It starts like JSON, but is not: ${(error as Error).message}.`);
    }
  }
}

function readJson(text: string): Omit<Workload, 'warnings'> {
  const parsed = parseJson(text);
  const isList = Array.isArray(parsed) || Object.hasOwn(parsed as object, 'action');
  const { requests, root, links, optimum } = (isList ? { requests: [parsed].flat() } : parsed) as Record<
    string,
    unknown
  >;
  if (!Array.isArray(requests))
    throw new Error('It has no list of "requests". The topology comes first, then the requests.');
  if (root !== undefined && !isId(root)) throw new Error('Its "root" must be a node\'s name or number.');
  const first: Request[] = root === undefined ? [] : [{ action: 'root', node: `${root}`, where: '"root"' }];
  return {
    requests: first.concat(requests.map((item, at) => readItem(item, `Request ${at + 1}`))),
    topology: Array.isArray(links) && links.every(Array.isArray) ? { links: links.map(readLink) } : undefined,
    optimum: new Map(Object.entries(optimum ?? {}).map(readOptimum)),
  };
}

function readItem(item: unknown, where: string): Request {
  if (typeof item === 'string') return readPhrase(item.trim(), where);
  if (typeof item === 'number' && Number.isInteger(item)) {
    return { action: item < 0 || Object.is(item, -0) ? 'leave' : 'join', node: `${Math.abs(item)}`, where };
  }
  const { action: word, node } = (item ?? {}) as Record<string, unknown>;
  const action = actionOf(`${word}`);
  if (action && isId(node)) return { action, node: `${node}`, where };
  throw fault(where, 'write 7 or -7, "+Paris" or "-Paris", or {"action": "join", "node": "Paris"}');
}

function readLink([from, to, weight = 1]: unknown[], at: number): TopologyDocument['links'][number] {
  if (isId(from) && isId(to) && typeof weight === 'number') return { from, to, weight };
  throw fault(`Link ${at + 1}`, 'write [from, to, weight]');
}

function readOptimum([count, cost]: [string, unknown]): [number, number] {
  if (/^\d+$/.test(count) && typeof cost === 'number' && cost >= 0) return [Number(count), cost];
  throw new Error('Its "optimum" must map a count of requests to a cost, as in {"100": 9237}.');
}
