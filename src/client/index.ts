// `steinerd/client`. Everything here is a promise to its users, so add to it sparingly.
export type { Algorithm } from '../protocol/options.js';
export type {
  Changes,
  Diff,
  DiffPage,
  Edge,
  ExportFormat,
  Forwarding,
  Member,
  Metric,
  NewSession,
  Optimize,
  Place,
  Places,
  Receiver,
  Report,
  ReportOptions,
  SessionOptions,
  SessionPage,
  SessionPatch,
  SessionSummary,
  State,
} from '../protocol/sessions.js';
export type {
  Patched,
  Salvo,
  SalvoDiffs,
  Topology,
  TopologyDocument,
  TopologyPage,
  TopologyPatch,
  TopologySummary,
  Uploaded,
} from '../protocol/topologies.js';
export type { TopologyFormat } from '../protocol/uploads.js';
export { Client, type JoinOptions, type SessionFilter, type UploadOptions, type WriteOptions } from './client.js';
export { type ErrorCode, SteinerdError } from './error.js';
export type { ClientOptions } from './http.js';
export { type Order, Rollout, type RolloutOptions, type Stage } from './rollout/rollout.js';
export type { Rule, Step } from './rollout/rules.js';
export type { Tree, Update } from './tree.js';
export type { WatchOptions, WatchStatus, WatchTarget } from './watch.js';
