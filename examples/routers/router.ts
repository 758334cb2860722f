import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Step } from 'steinerd/client';
import { type Interfaces, LIST_INTERFACES, parseInterfaces } from './interfaces.js';
import { logChange, reasonOf } from './log.js';
import { type GroupRule, LIST_RULES, parseRules, scriptOf } from './nftables.js';

export type GroupStep = Step & GroupRule;

/** A router that has died can hold up the other routers' rules for this long, once. */
const TIMEOUT_MS = 2000;
const CHECK_MS = 1000;

const keyOf = ({ node, group, tree, tag, isRoot }: GroupRule): string => `${node} ${group} ${tree} ${isRoot || tag}`;

export function afterSteps(rules: GroupRule[], steps: GroupStep[]): GroupRule[] {
  const byKey = new Map(rules.map((rule) => [keyOf(rule), rule]));
  for (const { action, ...rule } of steps) {
    if (action === 'set') byKey.set(keyOf(rule), rule);
    else byKey.delete(keyOf(rule));
  }
  return [...byKey.values()];
}

/** One Linux router, and what it was last known to hold. */
export class Router {
  rules: GroupRule[] = [];
  interfaces: Interfaces = new Map();
  /** False from any failure until its rules have been read again: a write that timed out may still have happened. */
  isReady = false;
  #writesBegun = 0;
  #writesEnded = 0;
  #writing = new AbortController();

  constructor(
    readonly node: string,
    /** Runs its last argument in a shell on the router, as `ssh oak` does. */
    private readonly login: string[],
    private readonly hasTags: boolean,
  ) {}

  /** `command` goes to a shell, so it must be a constant. Anything else goes in `input`. */
  run(command: string, input = '', signal?: AbortSignal): Promise<string> {
    const [program, ...args] = this.login;
    const options = { timeout: TIMEOUT_MS, killSignal: 'SIGKILL', maxBuffer: 1 << 28, signal } as const;
    return new Promise((resolve, reject) => {
      const child = execFile(program, [...args, command], options, (error, output, complaint) => {
        if (!error) return resolve(output);
        const reason = error.killed
          ? `no answer in ${TIMEOUT_MS} ms`
          : `${complaint}\n${output}`.trim() || error.message;
        reject(new Error(`${command}: ${reason.slice(0, 500)}`));
      });
      // A command that ends without reading its input is judged by its exit status.
      child.stdin?.on('error', () => {}).end(input);
    });
  }

  /** If nft refuses the script, it keeps the rules that were in force. */
  async write(steps: GroupStep[]): Promise<void> {
    const rules = afterSteps(this.rules, steps);
    this.#writesBegun++;
    this.#writing = new AbortController();
    try {
      await this.run('nft -f -', this.#scriptOf(rules), this.#writing.signal);
      this.rules = rules;
    } catch (error) {
      if (!this.#writing.signal.aborted) this.#fail(error);
    }
    this.#writesEnded++;
  }

  /** Notices a router that has died or come back, and rules that were lost in a reboot. */
  async keepChecking(): Promise<never> {
    for (; ; await sleep(CHECK_MS)) await this.#check().catch((error) => this.#fail(error));
  }

  async #check(): Promise<void> {
    const writesEnded = this.#writesEnded;
    const listing = await this.run(`${LIST_INTERFACES} && ${LIST_RULES}`);
    this.interfaces = parseInterfaces(listing.split('\n', 1)[0]);
    // A listing that overlapped a write may show the rules from before it.
    if (this.#writesBegun !== writesEnded) return;
    const found = parseRules(this.node, listing);
    // The remembered rules name their ports as steinerd does, so a Rollout sees that they need no change.
    if (this.#scriptOf(found) !== this.#scriptOf(this.rules)) this.rules = found;
    this.isReady = true;
    logChange(`router ${this.node}`, 'router-ready', { node: this.node });
  }

  #scriptOf(rules: GroupRule[]): string {
    return scriptOf(rules, this.interfaces, this.hasTags);
  }

  #fail(error: unknown): void {
    this.isReady = false;
    // A check may find the router dead while a write hangs, and a repair may be waiting behind that write.
    this.#writing.abort();
    logChange(`router ${this.node}`, 'router-failed', { node: this.node, reason: reasonOf(error) });
  }
}
