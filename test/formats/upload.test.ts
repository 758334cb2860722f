import { expect, test } from 'vitest';
import { owned } from '../support/owned.js';
import { startService } from '../support/service.js';

test('the query reaches the reader, and the answer names the sources', async () => {
  const { http } = await owned(startService());
  const file = 'x,y,out,in,cost,rate,lag\nA,B,1,2,3,10,500\nB,A,2,1,4,10,500\n';
  const query =
    'from=x&to=y&fromPort=out&toPort=in&capacity=rate&capacityUnit=Gbps&delay=lag&delayUnit=us&directed=true';
  const { body } = await http.put(`/v1/topologies/t?${query}`).send(file).expect(201);
  expect(body.sources).toMatchObject({ from: 'x', toPort: 'in', weight: 'cost', capacity: 'rate', delayUnit: 'µs' });
  expect((await http.get('/v1/topologies/t')).body.links).toMatchObject([
    { from: 'A', fromPort: '1', to: 'B', toPort: '2', weight: 3, capacity: 10_000, delay: 0.5, reverse: { weight: 4 } },
  ]);
});
