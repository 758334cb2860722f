/** What the commands that call a running service share. */
import { type Command, Option } from 'commander';
import { Client, SteinerdError } from '../client/index.js';

export interface Address {
  url: string;
  token?: string;
}

export const withAddress = (command: Command): Command =>
  command
    .addOption(new Option('--url <address>', 'the service').env('STEINERD_URL').default('http://127.0.0.1:8080'))
    .addOption(new Option('--token <token>', 'a bearer token').env('STEINERD_TOKEN'));

/** Runs `use`, and adds to an error what to do about it. `mayWait` says that the command has `--wait`. */
export async function withClient(
  { url, token }: Address,
  { timeoutMs, mayWait }: { timeoutMs: number; mayWait?: boolean },
  use: (client: Client) => Promise<void>,
): Promise<void> {
  try {
    await use(new Client({ url: url.includes('://') ? url : `http://${url}`, token, timeoutMs }));
  } catch (error) {
    if (!(error instanceof SteinerdError)) throw error;
    if (error.code === 'unauthorized' && !token)
      throw new Error('The service needs a token. Set STEINERD_TOKEN, or use --token.');
    if (error.code !== 'no-answer') throw new Error(error.message);
    throw new Error(
      `${error.message}\nStart it with \`steinerd serve\`, ${mayWait ? 'name another with --url, or --wait for it' : 'or name another with --url'}.`,
    );
  }
}
