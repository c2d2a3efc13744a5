// Commits as fast as it can and prints each value after its commit, as the daemon serves it.
import { writeSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { systemClock } from '../../src/base/clock.js';
import { silentLogger } from '../../src/base/log.js';
import { openStore } from '../../src/store/folder-store.js';
import { job } from './job.js';

const say = (message) => writeSync(1, `${JSON.stringify(message)}\n`);
say({ opening: true });
const store = await openStore({
  dir: process.argv[2],
  log: { ...silentLogger, warn: (warning) => say({ warning }) },
  clock: systemClock,
  bootId: 'boot-1',
  jobRetentionSeconds: 86_400,
});
let { total = 0, closedJobs = 0 } = store.restored?.books ?? {};
say({ restored: total, continuity: store.restored?.continuity });

for (;;) {
  total++;
  const finished = Array.from({ length: total % 3 }, (_, index) =>
    job(store.lastJobSequence + 1 + index, { id: String(++closedJobs) }),
  );
  store.commit(
    { total, closedJobs, filler: String(total % 10).repeat(100_000 + (total % 7) * 50_000) },
    finished,
  );
  say({ served: total });
  await setImmediate();
}
