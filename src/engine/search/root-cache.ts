import type { View } from '../view/view.js';

const LEAST_ROOTS = 4;

/** What is known of a view from each of its recent roots, for all the sessions on it. */
export class RootCache<T> {
  private readonly byView = new WeakMap<View, Map<number, T>>();

  /** The roots that one view remembers cover about `nodeBudget` nodes together. */
  constructor(private readonly nodeBudget: number) {}

  get(view: View, root: number, compute: () => T): T {
    const roots = this.byView.get(view) ?? new Map<number, T>();
    let known = roots.get(root);
    if (known) return known;
    if (roots.size >= Math.max(LEAST_ROOTS, this.nodeBudget / view.nodeCount)) {
      roots.delete(roots.keys().next().value as number);
    }
    known = compute();
    this.byView.set(view, roots.set(root, known));
    return known;
  }
}
