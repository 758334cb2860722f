/** What a route's schema leaves unsaid: the headers that handlers read and write, and what each answer means. */

interface Response {
  description?: string;
  headers?: object;
  content?: Record<string, { schema?: { $ref?: string; description?: string } }>;
}

export interface Operation {
  parameters?: object[];
  requestBody?: { required?: boolean; content: Required<Response>['content'] };
  responses: Record<string, Response | { $ref: string }>;
}

/** The answers that give a session or a topology at one version, and so have an ETag. */
const VERSIONED: Record<string, string> = {
  State: "The session's state.",
  Diff: 'What the request changed. The lists are empty if it changed nothing.',
  Forwarding: "Each switch's entry.",
  TopologyDocument: 'The topology, with every default filled in.',
  Uploaded: 'How the body was read, and the sessions that were repaired.',
  Patched: "The topology's summary, and the sessions that were repaired.",
};
const UNVERSIONED: Record<string, string> = {
  SessionPage: 'A page of sessions.',
  UsagePage: 'A page of directions.',
  TopologyPage: 'A page of topologies.',
  DiffPage: 'A page of diffs, oldest first.',
  SalvoDiffs: 'One diff for each session.',
  Places: 'The coordinates of each vertex.',
  Report: "The tree's quality at its present version.",
};
const OPTIONAL_BODIES = ['Place', 'Optimize'];

const header = (name: string, description: string): object => ({
  name,
  in: 'header',
  description,
  schema: { type: 'string' },
});

const problem = (description: string): object => ({
  description,
  content: { 'application/problem+json': { schema: { $ref: '#/components/schemas/Problem' } } },
});

export const SHARED_COMPONENTS = {
  parameters: {
    IfMatch: header('If-Match', 'Write only if this is the present cursor; else 412.'),
    IfChanged: header('If-None-Match', 'Answer 304, with no body, while this is the present cursor.'),
    IfNew: header('If-None-Match', 'With `*`, write only if the name is free; else 412.'),
    LastEventId: header('Last-Event-ID', 'The cursor to resume after.'),
  },
  headers: {
    ETag: {
      description: 'The cursor, in quotes, for `If-Match` and `If-None-Match`. A dry run of an upload has none.',
      schema: { type: 'string' },
    },
  },
  responses: {
    Refused: problem('The request was refused, and changed nothing. `code` names the cause.'),
    Failed: problem('The service or its store failed. A write may have been committed all the same.'),
  },
};

const reference = (kind: keyof typeof SHARED_COMPONENTS, name: string): { $ref: string } => ({
  $ref: `#/components/${kind}/${name}`,
});

const schemaNameIn = ({ content }: Response): string =>
  content?.['application/json']?.schema?.$ref?.split('/').at(-1) ?? '';

export function complete(operation: Operation, method: string): void {
  const { responses, requestBody } = operation;
  if (requestBody) requestBody.required = !OPTIONAL_BODIES.includes(schemaNameIn(requestBody));

  const headers = [
    method !== 'get' && 'IfMatch',
    304 in responses && 'IfChanged',
    201 in responses && 'IfNew',
    (responses[200] as Response | undefined)?.content?.['text/event-stream'] && 'LastEventId',
  ].flatMap((name) => (typeof name === 'string' ? reference('parameters', name) : []));
  if (headers.length > 0) operation.parameters = [...(operation.parameters ?? []), ...headers];

  for (const [status, response] of Object.entries(responses as Record<string, Response>)) {
    const name = schemaNameIn(response);
    const meaning = VERSIONED[name] ?? UNVERSIONED[name];
    if (meaning) response.description = status === '201' ? `Created. ${meaning}` : meaning;
    if (name in VERSIONED || status === '304') response.headers = { ETag: reference('headers', 'ETag') };
  }
  responses['4XX'] = reference('responses', 'Refused');
  responses.default = reference('responses', 'Failed');
}
