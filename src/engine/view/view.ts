import type { Edge } from '../../protocol/sessions.js';
import { findNode, type Graph, linkEdge, NONE, type Shape } from '../graph/graph.js';
import { Arcs } from './arcs.js';

type WorkspaceKind<T> = new (nodeCount: number) => T;

const views = new WeakMap<Graph, View>();
/** By shape, so that they outlive a failure, which makes a new graph and new views. */
const workspaces = new WeakMap<Shape, Map<WorkspaceKind<unknown>, unknown>>();

/**
 * The network as a session may use it: directed, immutable, and without what is down. Engines and the report read costs
 * from nothing else, so an option that changes what a link costs, or whether it may be used, belongs here.
 */
export class View {
  readonly nodeCount: number;
  /** The arcs that leave each node, and those that enter it. */
  readonly out: Arcs;
  readonly in: Arcs;
  private readonly workspaces: Map<WorkspaceKind<unknown>, unknown>;

  /** `graph` is for names and for the ends of links. */
  private constructor(readonly graph: Graph) {
    this.nodeCount = graph.shape.nodeCount;
    this.out = this.in = new Arcs(graph.shape, graph.arcWeight);
    this.workspaces = workspaces.get(graph.shape) ?? new Map();
    workspaces.set(graph.shape, this.workspaces);
  }

  /** Sessions share it. */
  static of(graph: Graph): View {
    const view = views.get(graph) ?? new View(graph);
    views.set(graph, view);
    return view;
  }

  /** The link's other end. */
  across(link: number, node: number): number {
    return this.graph.shape.linkFrom[link] ^ this.graph.shape.linkTo[link] ^ node;
  }

  /** Whether the link may carry traffic away from this end. */
  allows(link: number, from: number): boolean {
    const { linkUp, nodeUp } = this.graph;
    return Boolean(linkUp[link] && nodeUp[from] && nodeUp[this.across(link, from)]);
  }

  /** Of a link that is allowed, leaving this end. */
  cost(link: number, _from: number): number {
    return this.graph.linkWeight[link];
  }

  /** The link as a tree's edge. All trees share it, so it must not be changed. */
  edge(link: number, from: number): Edge {
    return linkEdge(this.graph, link, from);
  }

  /** Equal for nodes that can reach each other; NONE for one that is down or gone. */
  componentOf(id: string): number {
    const node = findNode(this.graph, id);
    return node === NONE ? NONE : this.graph.component[node];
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
