import {
  Kind,
  type Static,
  type TArray,
  type TObject,
  type TOptional,
  type TProperties,
  type TSchema,
  type TString,
  type TUnsafe,
  Type,
} from '@sinclair/typebox';

export const MAX_ID_LENGTH = 1024;
export const MAX_NAME_LENGTH = 200;
/** Sums of weights, and squares of coordinates, stay finite below this. */
export const MAX_MAGNITUDE = 1e150;

/** An object that takes no unknown field. */
export function Closed<T extends TProperties>(properties: T, options: object = {}): TObject<T> {
  return Type.Object(properties, { additionalProperties: false, ...options });
}

export function OneOf<const T extends readonly string[]>(values: T, options: object = {}): TUnsafe<T[number]> {
  return Type.Unsafe<T[number]>({ type: 'string', enum: values, ...options });
}

export const Id = Type.Unsafe<string | number>({
  type: ['string', 'integer'],
  minLength: 1,
  maxLength: MAX_ID_LENGTH,
  minimum: Number.MIN_SAFE_INTEGER,
  maximum: Number.MAX_SAFE_INTEGER,
  description: 'Any text. An integer is read as its digits.',
});

// A generated link id holds both ends and their ports, so it may be longer than any other id.
export const LinkId = Type.Unsafe<string | number>({ ...Id, maxLength: 16_384 });

export function Tags(description?: string): TArray<TString> {
  return Type.Array(Type.String({ minLength: 1, maxLength: MAX_NAME_LENGTH }), {
    maxItems: 256,
    ...(description && { description }),
  });
}

/** In a merge patch: the value, or null to unset it. */
export function Unsettable<T extends TSchema>(schema: T): TOptional<TUnsafe<Static<T> | null>> {
  const { [Kind]: _, type, enum: values, ...rest } = schema as TSchema;
  const nullable = { ...rest, type: [type, 'null'].flat(), ...(values && { enum: [...values, null] }) };
  return Type.Optional(Type.Unsafe<Static<T> | null>(nullable));
}

export const Name = Type.String({
  minLength: 1,
  maxLength: MAX_NAME_LENGTH,
  // Other languages compile this pattern too. They have no common way to name a lone surrogate, hence the keyword.
  pattern: '^[^\\x00-\\x1f\\x7f]*$',
  'x-well-formed': true,
  description: 'Any text without control characters.',
});

export const Cursor = Type.String({
  description: 'Opaque. Names a whole history up to one version, and is also the ETag.',
  examples: ['7-03be77a1c2d4'],
});

export const NextPage = Type.Optional(Type.String({ description: 'Present when there is more: pass it as `after`.' }));

export const Problem = Type.Object(
  {
    type: Type.String(),
    title: Type.String(),
    status: Type.Integer(),
    code: Type.String({ description: 'Stable: branch on this.' }),
    detail: Type.String({ description: 'What went wrong, and what to do.' }),
    requestId: Type.Optional(Type.String({ description: 'Finds the request in the log.' })),
    field: Type.Optional(Type.String({ description: 'With `invalid-field`: its path, such as `members[0].at`.' })),
    suggestions: Type.Optional(
      Type.Array(Type.String(), { description: 'With `unknown-node`: the names that are spelt most like it.' }),
    ),
    candidates: Type.Optional(
      Type.Array(Type.String(), { description: 'With `ambiguous-label`: the ids of the nodes that have the label.' }),
    ),
    unreachable: Type.Optional(
      Type.Array(Type.String(), { description: 'With `cannot-serve`: up to 100 members that would be unserved.' }),
    ),
    cursor: Type.Optional(Type.String({ description: 'With `cursor-mismatch`: the present cursor.' })),
    session: Type.Optional(
      Type.String({ description: 'In a salvo: the session whose entry was refused. `field` has its place.' }),
    ),
    line: Type.Optional(Type.Integer({ description: 'Of a file that cannot be read: where the fault is.' })),
  },
  {
    description: 'An RFC 9457 problem document.',
    examples: [
      {
        type: 'about:blank',
        title: 'Not Found',
        status: 404,
        code: 'no-such-session',
        detail: 'There is no session "tv-2". Create it with PUT, or list the sessions with GET /v1/sessions.',
      },
    ],
  },
);
export type Problem = Static<typeof Problem>;
