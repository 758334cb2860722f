import { linksOf } from './networks.js';
import { owned } from './owned.js';
import { startService } from './service.js';

export const NET = '/v1/topologies/net';

/** A service with the topology `net`, and short ways to call it. Sessions are rooted at `a` unless they say otherwise. */
export async function serveNetwork(topology: string | object, env: Record<string, string> = {}) {
  const service = await owned(startService(env));
  const { http } = service;
  await http.put(NET).send(typeof topology === 'string' ? { links: linksOf(topology) } : topology);
  const get = async (path: string) => (await http.get(path).expect(200)).body;
  return {
    ...service,
    get,
    state: (name: string) => get(`/v1/sessions/${name}`),
    open: async (name: string, body: object, query = '', status = 201) =>
      (
        await http
          .put(`/v1/sessions/${name}${query}`)
          .send({ topology: 'net', root: 'a', ...body })
          .expect(status)
      ).body,
    put: async (body: object, query = '') =>
      (
        await http
          .put(NET + query)
          .send(body)
          .expect(200)
      ).body,
    patch: async (body: object, query = '') =>
      (
        await http
          .patch(NET + query)
          .send(body)
          .expect(200)
      ).body,
    salvo: async (sessions: object[], query = '', status = 200) =>
      (await http.post(`${NET}/changes${query}`).send({ sessions }).expect(status)).body,
  };
}

export const linksIn = (tree: { edges: { link?: string }[] }) => tree.edges.map(({ link }) => link).sort();
