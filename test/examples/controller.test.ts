import { expect, test } from 'vitest';
import { owned } from '../support/owned.js';
import { launch } from '../support/processes.js';
import { churn, openSession, startService } from '../support/service.js';

test('the example controller leaves the switches with the forwarding of a live session', async () => {
  const { http, url } = await owned(startService());
  await openSession(http, 'tv', { members: ['Lisbon', { id: 'Helsinki', port: 'tv-set' }] });
  const controller = launch(process.execPath, ['examples/controller.mjs', 'backbone', url]);
  const held = () => {
    const rules = new Map();
    for (const line of controller.output().match(/^\{.*\}$/gm) ?? []) {
      for (const { action, node, isRoot, tag, out, receivers, ...rule } of JSON.parse(line).steps) {
        const key = `${node} ${isRoot || tag}`;
        if (action === 'delete') rules.delete(key);
        else rules.set(key, { node, in: rule.in, out: [...out, ...receivers].sort() });
      }
    }
    return new Set(rules.values());
  };
  try {
    await controller.printed(/^live$/m);
    await churn(http, 3);
    await http.patch('/v1/topologies/backbone').send({ nodes: [{ id: 'Paris', up: false }] });
    await expect.poll(held).toEqual(new Set((await http.get('/v1/sessions/tv/forwarding')).body.nodes));
    expect(controller.output()).toContain('"delete"');
    await http.delete('/v1/sessions/tv?force=true');
    await expect.poll(held).toEqual(new Set());
  } finally {
    await controller.end();
  }
});
