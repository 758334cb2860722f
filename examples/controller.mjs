// Plans the switches' rules for every rooted session on a topology, and prints each stage as a line of JSON.
//   node examples/controller.mjs TOPOLOGY [URL]
import { Client, Rollout } from 'steinerd/client';

const [topology = 'backbone', url = 'http://127.0.0.1:8080'] = process.argv.slice(2);
const client = new Client({ url, token: process.env.STEINERD_TOKEN });
const rollouts = new Map();
// Longer than any packet takes from the root to a receiver.
const DRAIN_MS = 1000;

// Its reader may stop early, as `head` does.
process.stdout.on('error', () => process.exit());

// A real controller sends the steps to their switches here, and waits for each switch's barrier reply.
async function send({ session, version }, steps) {
  console.log(JSON.stringify({ session, version, steps }));
}

// The client reconnects and resumes. It reports a snapshot or a deletion as a diff, so one loop serves all.
for await (const update of client.watch({ topology }, { onStatus: ({ state }) => console.error(state) })) {
  const rollout = rollouts.get(update.session) ?? new Rollout();
  rollouts.set(update.session, rollout);
  for (const { drain, steps } of rollout.plan(update)) {
    // The next diff may be a repair, so it must not wait for a drain.
    if (drain) setTimeout(send, DRAIN_MS, update, steps);
    else await send(update, steps);
  }
  // A session that is recreated under the same name must not reuse a tag that still drains.
  if (update.type === 'deleted') setTimeout(() => rollout.rules().length || rollouts.delete(update.session), DRAIN_MS);
}
