import { Problem } from '../../protocol/common.js';
import {
  Changes,
  Diff,
  DiffPage,
  Edge,
  Forwarding,
  Member,
  NewSession,
  Optimize,
  Place,
  Places,
  Receiver,
  Report,
  SessionPage,
  SessionPatch,
  SessionSummary,
  State,
  SwitchEntry,
  Unreadable,
} from '../../protocol/sessions.js';
import {
  Patched,
  Salvo,
  SalvoDiffs,
  TopologyDocument,
  TopologyPage,
  TopologyPatch,
  TopologySummary,
  Uploaded,
  UsagePage,
} from '../../protocol/topologies.js';

/** The schemas that the API documents give once, under a name. */
export const NAMED_SCHEMAS: Record<string, object> = {
  Changes,
  Diff,
  DiffPage,
  UsagePage,
  Edge,
  Forwarding,
  Receiver,
  SessionPatch,
  SwitchEntry,
  Member,
  NewSession,
  Optimize,
  Patched,
  Place,
  Places,
  Problem,
  Report,
  Salvo,
  SalvoDiffs,
  SessionPage,
  SessionSummary,
  State,
  TopologyDocument,
  TopologyPage,
  TopologyPatch,
  TopologySummary,
  Unreadable,
  Uploaded,
};

const nameOf = new Map(Object.entries(NAMED_SCHEMAS).map(([name, schema]) => [schema, name]));

/** A copy in which each named schema below the top is a reference. */
export function withReferences<T>(top: T, prefix: string, suffix = ''): T {
  const refer = (key: string, value: object): object => {
    const name = key === '' ? undefined : nameOf.get(value);
    return name === undefined ? value : { $ref: `${prefix}${name}${suffix}` };
  };
  return JSON.parse(JSON.stringify(top, refer));
}
