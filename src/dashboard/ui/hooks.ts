import { type Signal, useSignal } from '@preact/signals';
import { useEffect, useMemo } from 'preact/hooks';
import { messageOf } from '../words.js';

/** A model that lives as long as the component does. */
export function useModel<T>(create: (life: AbortSignal) => T): T {
  const controller = useMemo(() => new AbortController(), []);
  useEffect(() => () => controller.abort(), []);
  return useMemo(() => create(controller.signal), []);
}

/** The outcome of the latest request. It is asked again, after `delayMs`, whenever one of the inputs changes. */
export function useAnswer<T>(
  ask: () => Promise<T> | undefined,
  inputs: unknown[],
  delayMs = 0,
): { answer?: T; error?: string; isCurrent: boolean } {
  const request = useMemo(() => ({ isWanted: true }), inputs);
  const outcome = useSignal<{ request?: object; answer?: T; error?: string }>({});
  useEffect(() => {
    const timer = setTimeout(async () => {
      const came = await ask()?.then(
        (answer) => ({ answer }),
        (error) => ({ error: messageOf(error) }),
      );
      if (request.isWanted) outcome.value = { request, ...came };
    }, delayMs);
    return () => {
      request.isWanted = false;
      clearTimeout(timer);
    };
  }, [request]);
  return { ...outcome.value, isCurrent: outcome.value.request === request };
}

export interface Submission {
  isBusy: Signal<boolean>;
  error: Signal<string | undefined>;
  onSubmit(event: SubmitEvent): Promise<void>;
}

/** Runs a form's work, once at a time. `field` gives what was typed under a name. */
export function useSubmission(work: (field: (name: string) => string) => Promise<void>): Submission {
  const isBusy = useSignal(false);
  const error = useSignal<string | undefined>(undefined);
  async function onSubmit(event: SubmitEvent): Promise<void> {
    event.preventDefault();
    if (isBusy.value) return;
    const data = new FormData(event.currentTarget as HTMLFormElement);
    isBusy.value = true;
    error.value = undefined;
    await work((name) => `${data.get(name) ?? ''}`.trim()).catch((cause) => {
      error.value = messageOf(cause);
    });
    isBusy.value = false;
  }
  return { isBusy, error, onSubmit };
}
