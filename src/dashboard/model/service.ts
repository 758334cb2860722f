import { batch, computed, signal } from '@preact/signals';
import { Client, SteinerdError } from '../../client/index.js';
import { messageOf } from '../words.js';
import { recall, remember } from './storage.js';

const CHECK_MS = 2000;
const CHECK_TIMEOUT_MS = 8000;

export const serviceUrl = new URL('.', location.href);
export const token = signal(recall('token'));
export const client = computed(() => new Client({ url: serviceUrl, token: token.value }));

export const access = signal<'unknown' | 'locked' | 'read' | 'write'>('unknown');
export const mayWrite = computed(() => access.value === 'write');
/** Why the service cannot be used, while it cannot. */
export const outage = signal<string | undefined>(undefined);
export const lastAnswer = signal(new Date());

async function accessOf(offered?: string): Promise<'read' | 'write'> {
  const { write } = await new Client({ url: serviceUrl, token: offered, timeoutMs: CHECK_TIMEOUT_MS }).getAccess();
  return write ? 'write' : 'read';
}

export const hasCode = (error: unknown, code: string): boolean => error instanceof SteinerdError && error.code === code;

/** Keeps `access` and `outage` true for as long as the page lives. */
export async function monitorService(): Promise<never> {
  async function check(): Promise<void> {
    const offered = token.value;
    try {
      const granted = await accessOf(offered).catch((error) =>
        hasCode(error, 'unauthorized') ? ('locked' as const) : Promise.reject(error),
      );
      if (offered === token.value) access.value = granted;
      lastAnswer.value = new Date();
      outage.value = undefined;
    } catch (error) {
      outage.value = hasCode(error, 'no-answer') ? 'The service does not answer.' : messageOf(error);
    }
  }
  for (;;) {
    await check();
    await new Promise((resolve) => setTimeout(resolve, CHECK_MS));
  }
}

/** Throws, and changes nothing, if the service refuses the token. */
export async function signIn(offered: string, lasting: boolean): Promise<void> {
  const granted = await accessOf(offered);
  remember('token', offered, lasting);
  batch(() => {
    token.value = offered;
    access.value = granted;
  });
}

export function signOut(): void {
  remember('token', undefined, false);
  batch(() => {
    token.value = undefined;
    access.value = 'locked';
  });
}
