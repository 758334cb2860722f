import {
  type Definition,
  type Opening,
  type Request,
  type Saved,
  type Step,
  UNMETERED,
} from '../../engine/contract.js';
import { Driver, type StartTerms } from '../../engine/driver.js';
import { buildGraph } from '../../engine/graph/build.js';
import { carryCableNumbers } from '../../engine/graph/cable-numbers.js';
import { joinCables } from '../../engine/graph/cables.js';
import { compareGraphs } from '../../engine/graph/compare.js';
import { describeGraph } from '../../engine/graph/describe.js';
import type { Graph, GraphChange } from '../../engine/graph/graph.js';
import { keepDown, type SaidUp, saidUp } from '../../engine/graph/keep-down.js';
import { applyEdits, type Edits, patchGraph } from '../../engine/graph/patch.js';
import { assess } from '../../engine/report/assess.js';
import { describeSharing } from '../../engine/report/members.js';
import { findFirstWay, findWays } from '../../engine/ways.js';
import { exportTree } from '../../formats/export/index.js';
import { type Reading, type ReadLimits, type ReadOptions, readTopology } from '../../formats/read.js';
import type { NewSession } from '../../protocol/sessions.js';
import type { TopologyPatch } from '../../protocol/topologies.js';
import { fingerprintsOf } from '../records/fingerprint.js';
import { packGraph, unpackGraph } from '../records/graphs.js';
import { parseBody } from './parse-body.js';
import { dropResident, stepResident } from './residents.js';

/** An `Opening` that can be posted to a thread. */
export interface EngineInput {
  definition: Definition;
  graph?: Graph;
  saved: Saved;
  seed: number;
}

export interface Upload extends Omit<Reading, 'document'> {
  graph: Graph;
  packed: Uint8Array;
  saidUp: SaidUp;
}

const step = (input: EngineInput, request: Request, maxMembers: number): Step =>
  new Driver({ ...input, meter: UNMETERED }, maxMembers).run(request, UNMETERED);

/** A function of an engine's opening, as a job. */
const opened =
  <Args extends unknown[], Result>(work: (opening: Opening, ...args: Args) => Result) =>
  (input: EngineInput, ...args: Args): Result =>
    work({ ...input, meter: UNMETERED }, ...args);

/** Work that can be long. But for the residents', each job is a pure function of plain data, and may run anywhere. */
export const jobs = {
  start: (
    body: NewSession,
    graph: Graph | undefined,
    maxMembers: number,
    terms: StartTerms,
  ): ReturnType<typeof Driver.start> => Driver.start(body, graph, maxMembers, UNMETERED, terms),
  step,
  restore: step,
  optimize: step,
  preview: step,
  stepResident,
  dropResident,
  parseBody,
  assess: opened(assess),
  findFirstWay: opened(findFirstWay),
  findWays: opened(findWays),
  describeSharing: opened(describeSharing),
  exportTree,
  fingerprintsOf,
  upload: (bytes: Uint8Array, options: ReadOptions, limits: ReadLimits): Upload => {
    const { document, ...reading } = readTopology(bytes, options, limits);
    const { links, warnings } = joinCables(document.links);
    const graph = buildGraph({ ...document, links });
    return {
      ...reading,
      warnings: [...reading.warnings, ...warnings],
      graph,
      packed: packGraph(graph),
      saidUp: saidUp(document),
    };
  },
  /** An upload as the next version of a topology. With `said`, what is down stays down. */
  succeed: (before: Graph, uploaded: Graph, said?: SaidUp): { graph: Graph; change: GraphChange } => {
    const numbered = carryCableNumbers(before, uploaded);
    const graph = said ? keepDown(before, numbered, said) : numbered;
    return { graph, change: compareGraphs(before, graph) };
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
  patch: (before: Graph, patch: TopologyPatch): { graph: Graph; edits: Edits; change: GraphChange } | undefined => {
    const patched = patchGraph(before, patch);
    return patched && { ...patched, change: compareGraphs(before, patched.graph) };
  },
};

export type Jobs = typeof jobs;
