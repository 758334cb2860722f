import type { ChangeNotifier } from '../store.js';
import type { Client } from './connect.js';

type Listener = (note: string) => void;

const ignore = (): void => {};

/** A channel for each key, so that a replica gets only what it watches. A message is the writer's id, then a note. */
export class RedisNotifier implements ChangeNotifier {
  private readonly listeners = new Map<string, Set<Listener>>();

  constructor(
    private readonly publisher: Client,
    private readonly subscriber: Client,
    private readonly writer: string,
    private readonly channelOf: (key: string) => string,
  ) {
    subscriber.on('error', ignore);
    subscriber.on('message', (channel: string, message: string) => {
      if (!message.startsWith(writer)) this.dispatch(channel, message.slice(writer.length));
    });
    subscriber.on('ready', () => {
      for (const channel of this.listeners.keys()) this.subscribe(channel);
    });
  }

  listen(key: string, listener: Listener): () => void {
    const channel = this.channelOf(key);
    const listeners = this.listeners.get(channel) ?? new Set();
    if (listeners.size === 0) this.subscribe(channel);
    this.listeners.set(channel, listeners.add(listener));
    return () => {
      if (!listeners.delete(listener) || listeners.size > 0) return;
      this.listeners.delete(channel);
      this.subscriber.unsubscribe(channel).catch(ignore);
    };
  }

  notify(key: string, note: string): void {
    this.publisher.publish(this.channelOf(key), this.writer + note).catch(ignore);
  }

  /** A write just before the subscription began notified nobody, so its start counts as a notification. */
  private subscribe(channel: string): void {
    this.subscriber.subscribe(channel).then(() => this.dispatch(channel, ''), ignore);
  }

  private dispatch(channel: string, note: string): void {
    for (const listener of this.listeners.get(channel) ?? []) listener(note);
  }
}
