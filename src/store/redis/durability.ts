import { type Client, primaries } from './connect.js';

/** What about this Redis's settings can lose data. INFO is asked, since hosted services forbid CONFIG. */
export async function findRisks(client: Client): Promise<string[]> {
  const risks = new Set<string>();
  for (const info of await Promise.all(primaries(client).map((node) => node.info()))) {
    const field = (name: string): string | undefined => new RegExp(`^${name}:(.*?)\\r?$`, 'm').exec(info)?.[1];
    if (field('maxmemory_policy')?.startsWith('allkeys')) {
      risks.add(`Redis may evict sessions (maxmemory-policy ${field('maxmemory_policy')}). Set it to noeviction.`);
    }
    if (field('aof_enabled') === '0') {
      risks.add('Redis does not persist each write (appendonly no), so its restart loses data. Set appendonly yes.');
    }
  }
  return [...risks];
}
