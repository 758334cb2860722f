import { Agent, request } from 'node:http';

const agent = new Agent({ keepAlive: true, timeout: 30_000 });

/** Undefined when no whole answer came. It costs a fraction of `fetch`, which matters in a long run. */
export function send(url: string, method: string, body: object | undefined, patienceMs: number) {
  return new Promise<{ status: number; body: ReturnType<typeof JSON.parse> } | undefined>((resolve) => {
    const call = request(url, { method, agent }, (response) => {
      let text = '';
      response.setEncoding('utf8').on('data', (chunk) => {
        text += chunk;
      });
      response.on('error', () => {});
      response.on('close', () =>
        resolve(response.complete ? { status: response.statusCode as number, body: JSON.parse(text) } : undefined),
      );
    });
    call.setTimeout(patienceMs, () => call.destroy());
    call.on('error', () => resolve(undefined)).end(body && JSON.stringify(body));
  });
}
