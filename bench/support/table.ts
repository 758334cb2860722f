import { mean } from './scores.js';

export type Row = Record<string, string | number>;

/** By a word in the column's name. Other columns are whole numbers. */
const DECIMALS = Object.entries({ cost: 4, churn: 2, 'µs a request': 1, times: 2, '%': 2 });

export function show(heading: string, rows: Row[]): void {
  const cell = (value: string | number, column: string): string =>
    typeof value === 'string' ? value : value.toFixed(DECIMALS.find(([word]) => column.includes(word))?.[1] ?? 0);
  const columns = Object.keys(rows[0]);
  const lines = [columns, ...rows.map((row) => columns.map((column) => cell(row[column], column)))];
  const widths = columns.map((_, at) => Math.max(...lines.map((line) => line[at].length)));
  const rule = widths.map((width) => '-'.repeat(width));
  console.log(`\n${heading}\n`);
  for (const line of lines.toSpliced(1, 0, rule)) {
    console.log(`| ${line.map((text, at) => text.padEnd(widths[at])).join(' | ')} |`);
  }
}

export function withMean(rows: Row[]): Row[] {
  const means = Object.entries(rows[0]).map(([column, first]) => [
    column,
    typeof first === 'string' ? 'mean' : mean(rows.map((row) => row[column] as number)),
  ]);
  return [...rows, Object.fromEntries(means)];
}

/** All of them, or those that `--only` names. */
export function runSections(sections: Record<string, () => void>, only?: string): void {
  const chosen = only?.split(',') ?? Object.keys(sections);
  const unknown = chosen.find((name) => !Object.hasOwn(sections, name));
  if (unknown !== undefined)
    throw new Error(`No section "${unknown}". There are: ${Object.keys(sections).join(', ')}.`);
  for (const name of chosen) sections[name]();
}
