import { ReadOptions } from '../../protocol/uploads.js';

const isReadOption = (name: string): boolean => Object.hasOwn(ReadOptions.properties, name);

/** `nodeId` gives `--node-id`. */
export const flagOf = (name: string): string => `--${name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;

/** The service speaks of query parameters, which are flags here. */
export function asFlags(message: string): string {
  return message.replace(/\?(\w+)=(true\b|[ .,]|$)?/g, (whole, name: string, next = '') => {
    if (!isReadOption(name)) return whole;
    return flagOf(name) + (next === 'true' ? '' : next || ' ');
  });
}

export function readOptionsIn(flags: ReadOptions): ReadOptions {
  return Object.fromEntries(Object.entries(flags).filter(([name]) => isReadOption(name)));
}
