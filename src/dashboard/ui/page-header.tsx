import type { ComponentChildren, VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { lastAnswer, outage } from '../model/service.js';
import { moment } from '../words.js';

interface Props {
  name: string;
  about?: ComponentChildren;
  link: 'Live' | 'Connecting' | 'Disconnected' | 'Waiting';
  children?: ComponentChildren;
}

export function PageHeader({ name, about, link, children }: Props): VNode {
  const state = outage.value ? 'Disconnected' : link;
  const changedAt = useMemo(() => new Date(), [state]);
  const since = outage.value && lastAnswer.value < changedAt ? lastAnswer.value : changedAt;
  return (
    <header class="page-header">
      <div class="title">
        <h1 title={name}>{name}</h1>
        <span class={`badge ${state.toLowerCase()}`} role="status">
          {state}
        </span>
        <p>{about}</p>
      </div>
      <div class="buttons">{children}</div>
      {state === 'Disconnected' && (
        <p class="outage" role="alert">
          Disconnected since <time dateTime={since.toISOString()}>{moment(since)}</time>.{' '}
          {outage.value ?? 'The stream of diffs is interrupted.'} This is the last that was heard. Trying again…
        </p>
      )}
    </header>
  );
}
