import { TRAITS } from '../../protocol/options.js';
import { counted, figure, paint, printable } from '../terminal.js';
import type { PaperResult } from './paper.js';
import type { Result } from './play.js';
import type { Space } from './space.js';

type Row = Result & { paper?: PaperResult };
type Column = [title: string, cell: (row: Row) => string | undefined];

export type Summary = Space['summary'] & {
  root?: string;
  joins: number;
  leaves: number;
  samples: number;
  /** How often the members' minimum spanning tree was computed. */
  mstSamples?: number;
  results: Row[];
};

function percent(share?: number): string | undefined {
  // Rounding error must not print as -0.0%.
  return share === undefined ? undefined : `${(Math.round(share * 1000) / 10 + 0).toFixed(1)}%`;
}

const FOUR_DIGITS = { minimumSignificantDigits: 4, maximumSignificantDigits: 4 };

const COLUMNS: Column[] = [
  ['algorithm', ({ algorithm }) => algorithm],
  [
    'mean cost',
    ({ meanCost }) => meanCost.toLocaleString('en-US', meanCost >= 1000 ? { maximumFractionDigits: 0 } : FOUR_DIGITS),
  ],
  ['over bound', ({ gap }) => percent(gap)],
  ['over optimum', ({ overOptimum }) => percent(overOptimum)],
  ['churn', ({ churn }) => churn.toFixed(2)],
  ['worst churn', ({ worstChurn }) => figure(worstChurn)],
  ['worst stretch', ({ worstStretch }) => worstStretch?.toFixed(2)],
];

const orNone = (limit?: number): string => (limit === undefined ? 'none' : figure(limit));

const PAPER_COLUMNS: Column[] = [
  ["the paper's", ({ algorithm }) => algorithm],
  ['mean cost/MST', ({ paper }) => paper?.meanCostOverMst?.toFixed(2) ?? '-'],
  ['worst', ({ paper }) => paper?.worstCostOverMst?.toFixed(2) ?? '-'],
  ['proven', ({ paper }) => orNone(paper?.proven.worstCostOverMst)],
  ['changes', ({ paper }) => orNone(paper?.changes)],
  ['proven', ({ paper }) => orNone(paper?.proven.changes)],
  ['most at once', ({ paper }) => orNone(paper?.mostChanges)],
  ['proven', ({ paper }) => orNone(paper?.proven.mostChanges)],
];

function table(wanted: Column[], results: Row[]): string[] {
  const columns = wanted
    .filter(([, cell]) => results.some((result) => cell(result) !== undefined))
    .map(([title, cell], at) => {
      const cells = [title, ...results.map((result) => cell(result) ?? '-')];
      const width = Math.max(...cells.map(({ length }) => length));
      return cells.map((text) => (at === 0 ? text.padEnd(width) : text.padStart(width)));
    });
  const [header, ...rows] = columns[0].map((_, row) => columns.map((cells) => cells[row]).join('  '));
  return [paint('bold', header), ...rows];
}

function describeSpace(summary: Summary): string {
  if ('points' in summary) return `${counted(summary.points.count, 'point')}, on the ${summary.points.metric} metric`;
  const { nodeCount, linkCount, weightSource } = summary.topology;
  return `${counted(nodeCount, 'node')} and ${counted(linkCount, 'link')}, weights from "${weightSource}"`;
}

export function describe(summary: Summary): string {
  const { root, joins, leaves, samples, mstSamples = 0, results } = summary;
  const fromPaper = results.filter(({ paper }) => paper);
  const hasPaper = fromPaper.length > 0;
  const legend = [
    `over bound: how far the cost is above a proven lower bound, at ${counted(samples, 'sample')}.`,
    'churn: edges added, removed or reversed per request.',
    root !== undefined && "stretch: a member's path from the root, over its shortest path.",
    hasPaper && `MST: the members' minimum spanning tree, at ${counted(mstSamples, 'sample')}.`,
    hasPaper && 'changes: edges added or removed, in all. proven: the bound for the column to its left.',
    hasPaper && 'topology' in summary && "The paper's edges are tunnels, and one tunnel may cross many links.",
    results.some(({ algorithm }) => !TRAITS[algorithm].takesJoins) &&
      'The deletions algorithms start at the last join, and their first tree counts as no change.',
  ];
  return [
    printable(describeSpace(summary)),
    printable(
      `${counted(joins, 'join')} and ${counted(leaves, 'leave')}, ${root === undefined ? 'with no root' : `rooted at ${root}`}`,
    ),
    '',
    ...table(COLUMNS, results),
    ...(hasPaper ? ['', ...table(PAPER_COLUMNS, fromPaper)] : []),
    '',
    ...legend.flatMap((line) => (line ? [paint('dim', line)] : [])),
  ].join('\n');
}
