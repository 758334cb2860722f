import type { State } from '../../protocol/sessions.js';
import { guardFormula } from '../formula.js';
import { printable } from './escape.js';
import { asJson, edgesOf, portsByNode } from './tree.js';

const COLUMNS = ['from', 'to', 'weight', 'link', 'fromPort', 'toPort', 'path'] as const;

/** RFC 4180, with a row for each edge. */
export function toCsv(state: State): string {
  const columns = [
    ...COLUMNS,
    ...(state.backup ? (['tree'] as const) : []),
    ...(state.ports ? (['fromReceivers', 'toReceivers'] as const) : []),
  ];
  const ports = portsByNode(state);
  const rows = edgesOf(state).map((edge) => {
    const [fromReceivers, toReceivers] = [asJson(ports.get(edge.from)), asJson(ports.get(edge.to))];
    const fields = { ...edge, path: asJson(edge.path), fromReceivers, toReceivers };
    return columns.map((name) => csvCell(fields[name]));
  });
  return [columns, ...rows].map((row) => `${row.join(',')}\r\n`).join('');
}

export function csvCell(value: string | number | undefined): string {
  if (typeof value !== 'string') return String(value ?? '');
  const text = guardFormula(printable(value));
  // A spreadsheet in another locale splits at semicolons, and many readers take # for a comment.
  return /[",;#\t\r\n]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
