import { csvCell } from '../../formats/export/csv.js';
import { printable } from '../terminal.js';
import { bestBounds, type Run } from './play.js';
import type { Request } from './requests.js';

const FIELDS = ['cost', 'changes', 'reversed'] as const;

/** A row for each join and leave, with the algorithms side by side. A cell is empty where nothing was measured. */
export function asCsv(requests: Request[], runs: Run[], spanning: Map<number, number>): string {
  const bounds = bestBounds(runs);
  const titles = runs.flatMap(({ algorithm }) => FIELDS.map((field) => `${algorithm} ${field}`));
  const rows = requests.map(({ action, node }, at) => [
    ...[at + 1, action, printable(node), bounds.get(at + 1), spanning.get(at + 1)],
    ...runs.flatMap(({ outcomes }) => FIELDS.map((field) => outcomes[at][field])),
  ]);
  const header = ['request', 'action', 'node', 'lower bound', 'mst', ...titles];
  return [header, ...rows].map((row) => row.map(csvCell).join(',')).join('\n');
}
