import { expect, onTestFinished, test } from 'vitest';
import { measuringContext } from '../../src/measure/context.js';
import { NodeSensors } from '../../src/daemon/node-sensors.js';
import { StatusLog } from '../../src/base/status-log.js';
import { startBmc } from '../support/bmc.js';
import { fakeHost } from '../support/fake-host.js';
import { recordingLogger } from '../support/fakes.js';
import { until } from '../support/processes.js';

function logged(source, statuses) {
  const log = recordingLogger();
  const statusLog = new StatusLog(log);
  for (const status of statuses) statusLog.report([{ source, detail: 'Found.', ...status }]);
  return log.lines.map((line) => line.replace(/ \{.*\}/, ''));
}

test('each change of state or remedy is logged once, and the wait for a first answer is not', () => {
  const failing = (remedy, detail = 'No.') => ({ state: 'failing', detail, remedy });
  const pending = { state: 'failing', isPending: true };
  const up = { state: 'up' };
  expect(logged('bmc', [pending, failing('A.'), failing('A.', 'Still no.'), failing('B.'), up, up])).toEqual([
    'warn Source bmc is failing: No. A.',
    'warn Source bmc is failing: No. B.',
    'info Source bmc is up: Found.',
  ]);
});

test('a source that works but has a remedy is warned of', () => {
  expect(logged('cgroups', [{ state: 'up' }, { state: 'up', remedy: 'A.' }])).toEqual([
    'info Source cgroups is up: Found.',
    'warn Source cgroups is up: Found. A.',
  ]);
});

test("a sensor's trouble is among a measurement's warnings, with its remedy, and the daemon does not repeat it", async () => {
  const bmc = await startBmc();
  const { sysfs, procfs } = fakeHost().roots;
  const flags = [
    `--host.sysfs=${sysfs}`,
    `--host.procfs=${procfs}`,
    '--no-gpu.enabled',
    '--node.name=node-1',
  ];
  const context = measuringContext(
    [
      ...flags,
      '--platform.redfish.enabled',
      `--platform.redfish.config=${bmc.file(undefined, { password: 'wr0ng' })}`,
    ],
    {},
  );
  const sensors = await NodeSensors.create(context, () => undefined);
  onTestFinished(() => sensors.close());
  await sensors.start();
  const { detail, remedy } = await until('the BMC to refuse', async () => {
    await sensors.read(1, context.clock.monotonicSeconds());
    return sensors.statuses().find(({ state }) => state === 'denied');
  });
  expect([...context.warnings].filter((warning) => warning.includes(detail))).toEqual([
    `Source redfish is denied: ${detail} ${remedy}`,
  ]);
  expect(logged('redfish', sensors.statuses())).toEqual([]);
});
