import type { TopologyDocument } from '../protocol/topologies.js';
import type { ReadOptions, Sources, TopologyFormat } from '../protocol/uploads.js';

export type { ReadOptions, Sources };

export interface ReadLimits {
  maxUploadBytes: number;
  maxNodes: number;
  maxLinks: number;
  maxNesting: number;
}

export interface Reading {
  document: TopologyDocument;
  format: TopologyFormat;
  weightSource: string;
  sources: Sources;
  warnings: string[];
}
