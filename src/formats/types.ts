import type { ReadOptions, Sources, TopologyDocument, TopologyFormat } from '../protocol/topologies.js';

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
