import type { Edge } from '../../protocol/sessions.js';
import { directionOf } from '../graph/directions.js';
import { findNode, type Graph, isLive, linkEdge, NONE, type Shape } from '../graph/graph.js';
import { Arcs } from './arcs.js';
import { componentsOf } from './components.js';
import { Exclusions } from './exclusions.js';
import { Parts } from './parts.js';
import {
  costsOf,
  hasEqualDirections,
  hostsOf,
  type Policy,
  type PolicySource,
  policyOf,
  usableNodes,
} from './policy.js';

type WorkspaceKind<T> = new (nodeCount: number) => T;

/** The views that a graph remembers hold about this many links together, at some 100 bytes each. */
const CACHED_LINKS = 2_000_000;
const LEAST_CACHED_VIEWS = 4;

const views = new WeakMap<Graph, Map<string, View>>();
/** By shape, so that they outlive a failure, which makes a new graph and new views. */
const workspaces = new WeakMap<Shape, Map<WorkspaceKind<unknown>, unknown>>();

/**
 * The network as a session may use it: directed, immutable, and without what is down or what its policy forbids.
 * Engines and the report read costs from nothing else. With no policy and no attributes, it is the graph's own arrays.
 */
export class View {
  readonly nodeCount: number;
  /** The arcs that leave each node, and those that enter it. One object where every link costs the same both ways. */
  readonly out: Arcs;
  readonly in: Arcs;
  /** 1 for a node that forwards for nobody. Absent unless one of them has two links, and so could. */
  readonly isHost?: Float64Array;
  /** Only where traffic may flow either way, and hosts divide a component. */
  readonly parts?: Parts;
  /** By direction. Absent when these are the graph's weights. */
  private readonly costs?: Float64Array;
  private readonly component: Int32Array;
  private readonly workspaces: Map<WorkspaceKind<unknown>, unknown>;
  private knownMean?: number;

  /** `graph` is for names and for the ends of links. */
  private constructor(
    readonly graph: Graph,
    readonly policy: Policy,
    isPlain: boolean,
    /** With `exclusions`, it is this view without them. */
    readonly shared?: View,
    private readonly exclusions?: Exclusions,
  ) {
    const { shape, attributes } = graph;
    const { firstArc, arcTarget, arcLink } = shape;
    this.nodeCount = shape.nodeCount;
    this.workspaces = workspaces.get(shape) ?? new Map();
    workspaces.set(shape, this.workspaces);
    if (shared && exclusions) {
      ({ isHost: this.isHost, costs: this.costs, component: this.component } = shared);
      this.in = shared.in.without(exclusions);
      this.out = shared.in === shared.out ? this.in : shared.out.without(exclusions);
      return;
    }
    const hosts = hostsOf(graph, policy);
    const couldForward = hosts?.some((isHost, node) => isHost && firstArc[node + 1] - firstArc[node] > 1);
    this.isHost = couldForward ? hosts : undefined;
    if (isPlain && !attributes.reverseWeight) {
      this.out = this.in = new Arcs(shape, graph.arcWeight, this.isHost);
      this.component = graph.component;
      return;
    }
    const usable = usableNodes(graph, policy);
    const costs = costsOf(graph, policy, usable);
    if (this.isHost && policy.isUndirected) this.parts = Parts.of(graph, costs, usable, this.isHost);
    const arcs = (back: number): Arcs => {
      const byArc = Float64Array.from(arcLink, (link, arc) => costs[directionOf(graph, link, arcTarget[arc]) ^ back]);
      return new Arcs(shape, byArc, this.isHost);
    };
    this.costs = costs;
    this.in = arcs(0);
    this.out = hasEqualDirections(graph, policy) ? this.in : arcs(1);
    this.component = componentsOf(graph, costs, usable);
  }

  static of(graph: Graph, definition: PolicySource): View {
    return View.under(graph, policyOf(graph, definition));
  }

  static under(graph: Graph, policy: Policy): View {
    const key = JSON.stringify(policy);
    const known = views.get(graph) ?? new Map<string, View>();
    views.set(graph, known);
    const view = known.get(key) ?? View.withExclusions(graph, policy) ?? new View(graph, policy, key === '{}');
    if (known.size === 1 && known.has(key)) return view;
    known.delete(key);
    if (known.size >= Math.max(LEAST_CACHED_VIEWS, CACHED_LINKS / (graph.shape.linkCount + 1000))) {
      known.delete(known.keys().next().value as string);
    }
    known.set(key, view);
    return view;
  }

  /** Undefined where the policy excludes nothing, or where hosts might then divide the network into parts. */
  private static withExclusions(graph: Graph, policy: Policy): View | undefined {
    const { nodes = [], links = [], tags = [] } = policy.avoid ?? {};
    if (nodes.length + links.length === 0) return undefined;
    const shared = View.under(graph, { ...policy, avoid: tags.length > 0 ? { tags } : undefined });
    if (shared.isHost && policy.isUndirected) return undefined;
    return new View(graph, policy, false, shared, new Exclusions(graph, policy, (link) => shared.has(link)));
  }

  /** True when a path costs the same both ways, and may pass through any node. The bounds on cost need that. */
  get isSymmetric(): boolean {
    return this.in === this.out && !this.isHost;
  }

  /** Of the arcs. */
  get meanCost(): number {
    if (this.shared) return this.shared.meanCost;
    if (this.knownMean === undefined) {
      const costs = (this.costs ?? this.graph.arcWeight).filter(Number.isFinite);
      this.knownMean = costs.reduce((sum, cost) => sum + cost / costs.length, 0);
    }
    return this.knownMean;
  }

  /** The link's other end. */
  across(link: number, node: number): number {
    return this.graph.shape.linkFrom[link] ^ this.graph.shape.linkTo[link] ^ node;
  }

  has(link: number): boolean {
    if (this.exclusions?.links.has(link)) return false;
    return this.costs ? this.costs[2 * link] < Infinity : isLive(this.graph, link);
  }

  /** Of a link that the view has, leaving this end. */
  cost(link: number, from: number): number {
    return this.costs ? this.costs[directionOf(this.graph, link, from)] : this.graph.linkWeight[link];
  }

  /** The link as a tree's edge. All trees share it, so it must not be changed. */
  edge(link: number, from: number): Edge {
    return linkEdge(this.graph, link, from, this.cost(link, from));
  }

  /** Equal for nodes that links connect; NONE for one that is down, gone or forbidden. */
  componentOf(id: string): number {
    return this.componentAt(findNode(this.graph, id));
  }

  componentAt(node: number): number {
    if (node === NONE) return NONE;
    return this.exclusions?.componentAt(node, (each) => this.component[each]) ?? this.component[node];
  }

  /** The components, or else the parts, in which a tree with no direction could reach this node. */
  partsOf(id: string): readonly number[] {
    const component = this.componentOf(id);
    if (component === NONE) return [];
    return this.parts?.at(findNode(this.graph, id)) ?? [component];
  }

  sharePart(one: string, other: string): boolean {
    const parts = new Set(this.partsOf(one));
    return this.partsOf(other).some((part) => parts.has(part));
  }

  /**
   * The one instance of a search's arrays for this topology. Sessions take turns with it, so a search clears what it
   * uses first, and may be abandoned at any point.
   */
  workspace<T>(Kind: WorkspaceKind<T>): T {
    let workspace = this.workspaces.get(Kind) as T | undefined;
    if (!workspace) {
      workspace = new Kind(this.nodeCount);
      this.workspaces.set(Kind, workspace);
    }
    return workspace;
  }
}
