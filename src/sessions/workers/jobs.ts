import { type Definition, type Request, type Saved, type Step, UNMETERED } from '../../engine/contract.js';
import { Driver } from '../../engine/driver.js';
import { buildGraph } from '../../engine/graph/build.js';
import { describeGraph } from '../../engine/graph/describe.js';
import { compareGraphs, type Graph, type GraphChange } from '../../engine/graph/graph.js';
import { applyEdits, type Edits } from '../../engine/graph/patch.js';
import { assess } from '../../engine/report/assess.js';
import { exportTree } from '../../formats/export/index.js';
import { type Reading, type ReadLimits, type ReadOptions, readTopology } from '../../formats/read.js';
import type { NewSession } from '../../protocol/sessions.js';
import { fingerprintOf } from '../records/fingerprint.js';
import { packGraph, unpackGraph } from '../records/graphs.js';
import { parseBody } from './parse-body.js';
import { dropResident, stepResident } from './residents.js';

/** An `Opening` that can be posted to a thread. */
export interface EngineInput {
  definition: Definition;
  graph?: Graph;
  saved: Saved;
}

export interface Upload extends Omit<Reading, 'document'> {
  graph: Graph;
  packed: Uint8Array;
}

const step = (input: EngineInput, request: Request, maxMembers: number): Step =>
  new Driver({ ...input, meter: UNMETERED }, maxMembers).run(request, UNMETERED);

/** Work that can be long. But for the residents', each job is a pure function of plain data, and may run anywhere. */
export const jobs = {
  start: (body: NewSession, graph: Graph | undefined, maxMembers: number): ReturnType<typeof Driver.start> =>
    Driver.start(body, graph, maxMembers, UNMETERED),
  step,
  optimize: step,
  preview: step,
  stepResident,
  dropResident,
  parseBody,
  assess: (input: EngineInput): ReturnType<typeof assess> => assess({ ...input, meter: UNMETERED }),
  exportTree,
  fingerprintOf,
  upload: (bytes: Uint8Array, options: ReadOptions, limits: ReadLimits): Upload => {
    const { document, ...reading } = readTopology(bytes, options, limits);
    const graph = buildGraph(document);
    return { ...reading, graph, packed: packGraph(graph) };
  },
  describe: (graph: Graph): Uint8Array => new TextEncoder().encode(JSON.stringify(describeGraph(graph))),
  pack: packGraph,
  unpack: (packed: Uint8Array, edits: Edits[]): Graph => {
    const graph = unpackGraph(packed);
    return edits.length > 0 ? applyEdits(graph, edits) : graph;
  },
  edit: (before: Graph, edits: Edits[]): { graph: Graph; change: GraphChange } => {
    const graph = applyEdits(before, edits);
    return { graph, change: compareGraphs(before, graph) };
  },
  compare: compareGraphs,
};

export type Jobs = typeof jobs;
