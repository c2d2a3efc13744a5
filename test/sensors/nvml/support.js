import { onTestFinished } from 'vitest';
import { StatusLog } from '../../../src/base/status-log.js';
import { createNvmlSource } from '../../../src/sensors/nvml/source.js';
import { recordingLogger } from '../../support/fakes.js';

/** A started source. `step` moves its clock, and the counters of `nvml`, and then samples. */
export async function startSource(nvml, { startSeconds = 1000, ...options } = {}) {
  const log = recordingLogger();
  const source = createNvmlSource({
    library: nvml?.library,
    rootfs: '/nonexistent',
    log,
    timeoutSeconds: 20,
    ...options,
  });
  onTestFinished(() => source.close());
  await source.start();
  const statusLog = new StatusLog(log);
  let now = startSeconds;
  async function step(seconds = 5) {
    nvml?.advance(seconds);
    now += seconds;
    const { gpus } = await source.sample(now);
    statusLog.report([source.status()]);
    return gpus;
  }
  return { source, step, warnings: () => log.lines.filter((line) => line.startsWith('warn')) };
}

/** Each card's joules, marked where they cover a gap. */
export const energies = (gpus) => gpus.map(({ joules, coversGap }) => (coversGap ? { gap: joules } : joules));
