import type { Rule, Stage, Step } from '../../src/client/index.js';
import type { Topology } from '../../src/protocol/topologies.js';
import type { Random } from '../support/random.js';

export const LONGEST_DELAY = 6;

const keyOf = ({ node, tree, tag, isRoot }: Rule) => `${node} ${tree} ${isRoot ? 'root' : tag}`;

/** Simulated switches. The source sends a numbered packet at each tick, and a link takes some ticks to cross. */
export class Switches {
  now = 0;
  readonly rules = new Map<string, Rule>();
  /** How often each packet came, by "tree node port". */
  readonly received = new Map<string, number[]>();
  private readonly farEnds = new Map();
  private readonly events = new Map<number, (() => void)[]>();
  private readonly drainTicks: number;

  constructor(
    private readonly network: Topology,
    private readonly random: Random,
    private readonly traits: { hasDelay: boolean; checksInput: boolean },
  ) {
    for (const link of network.links) {
      const delay = traits.hasDelay ? 1 + random.below(LONGEST_DELAY) : 0;
      this.farEnds.set(link.fromPort ?? `${link.from} ${link.id}`, { link, node: link.to, port: link.toPort, delay });
      this.farEnds.set(link.toPort ?? `${link.to} ${link.id}`, { link, node: link.from, port: link.fromPort, delay });
    }
    this.drainTicks = traits.hasDelay ? LONGEST_DELAY * network.nodes.length : 0;
  }

  /** The switches of a stage act in any order, with packets between them. A drain goes on in the background. */
  carryOut(stages: Stage[]) {
    for (const { drain, steps } of stages) {
      if (drain) this.after(this.drainTicks + 1, () => this.apply(steps));
      else {
        for (const node of this.random.shuffle([...new Set(steps.map((step) => step.node))])) {
          this.apply(steps.filter((step) => step.node === node));
          if (!this.traits.hasDelay || this.random.below(2)) this.tick();
        }
      }
    }
    this.tick();
  }

  drain() {
    for (let tick = 0; tick <= this.drainTicks; tick++) this.tick();
  }

  private apply(steps: Step[]) {
    for (const { action, ...rule } of steps) {
      if (action === 'set') this.rules.set(keyOf(rule), rule);
      else this.rules.delete(keyOf(rule));
    }
  }

  private tick() {
    this.now++;
    for (const event of this.events.get(this.now) ?? []) event();
    this.events.delete(this.now);
    for (const rule of this.rules.values()) if (rule.isRoot) this.forward(rule, this.now, 0);
  }

  private after(ticks: number, event: () => void) {
    if (ticks === 0) event();
    else if (!this.events.get(this.now + ticks)?.push(event)) this.events.set(this.now + ticks, [event]);
  }

  private forward(rule: Rule, packet: number, hops: number) {
    if (hops > 2 * this.network.nodes.length) throw new Error('a packet loops');
    for (const port of rule.receivers) {
      const name = `${rule.tree} ${rule.node} ${port}`;
      const counts = this.received.get(name) ?? [];
      counts[packet] = (counts[packet] ?? 0) + 1;
      this.received.set(name, counts);
    }
    for (const output of rule.out) {
      const {
        link,
        node,
        port = link.id,
        delay,
      } = this.farEnds.get(output) ?? this.farEnds.get(`${rule.node} ${output}`);
      this.after(delay, () => {
        const next = this.rules.get(keyOf({ ...rule, node, isRoot: false }));
        if (next && (!this.traits.checksInput || next.in === port)) this.forward(next, packet, hops + 1);
      });
    }
  }
}
