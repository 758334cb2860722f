const lastLines = new Map<string, string>();

/** Prints a line of JSON. `at` is the machine's monotonic clock, in seconds. */
export function log(event: string, fields: object): void {
  console.log(JSON.stringify({ event, at: Number(process.hrtime.bigint()) / 1e9, ...fields }));
}

/** Prints only what differs from the subject's last line, since whatever fails is tried again and again. */
export function logChange(subject: string, event: string, fields: object): void {
  const line = JSON.stringify([event, fields]);
  if (lastLines.get(subject) !== line) log(event, fields);
  lastLines.set(subject, line);
}

export const reasonOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
