import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { MachineUsage } from '../../src/measure/machine-usage.js';
import { hasLimit } from '../../src/measure/own-cgroup.js';
import { ProcessTree } from '../../src/measure/process-tree.js';
import { Procfs } from '../../src/workloads/processes/procfs.js';
import { Reader } from '../../src/workloads/sampler/reader.js';
import { typescriptSampler } from '../../src/workloads/sampler/typescript-sampler.js';
import { statLine } from '../support/fake-host.js';
import { tempTree, writeTree } from '../support/files.js';

const ROOT_PID = 50;

/** `step` takes changes to /proc by PID, with null for an exit, and returns the ticks counted so far. */
function openTree(judge = () => undefined) {
  const proc = tempTree();
  const reader = new Reader(typescriptSampler);
  const tree = new ProcessTree({ procfs: new Procfs(proc), reader, rootPid: ROOT_PID, judge });
  function step(changes) {
    for (const [pid, fields] of Object.entries(changes)) {
      if (fields) writeTree(proc, { [`${pid}/stat`]: statLine({ pid, ...fields }) });
      else rmSync(join(proc, pid), { recursive: true });
    }
    tree.sample();
    return Math.round(tree.descendantCpuSeconds * 100);
  }
  step({ [ROOT_PID]: {} });
  return { tree, step };
}

test("counts descendants, whatever their PIDs' order, and neither the root nor a stranger", () => {
  const { tree, step } = openTree();
  const changes = {
    50: { ticks: 900 },
    60: { ppid: 50, ticks: 10 },
    7: { ppid: 60, ticks: 5 },
    70: { ticks: 800 },
  };
  expect(step(changes)).toBe(15);
  expect([tree.has(7), tree.has(70)]).toEqual([true, false]);
});

test('counts once what passes up through two parents that end together', () => {
  const { step } = openTree();
  expect(step({ 60: { ppid: 50, ticks: 10, reapedTicks: 30 }, 61: { ppid: 60, ticks: 20 } })).toBe(60);
  expect(step({ 50: { reapedTicks: 75 }, 60: null, 61: null })).toBe(75);
});

test('counts once a child that is reaped just after its parent was read', () => {
  const { step } = openTree();
  step({ 60: { ppid: 50, ticks: 40 } });
  expect(step({ 60: null })).toBe(40);
  expect(step({ 50: { reapedTicks: 45 } })).toBe(45);
});

test("a child that nobody waits for keeps its time, and does not hide a later child's", () => {
  const { step } = openTree();
  step({ 60: { ppid: 50, ticks: 40 } });
  step({ 60: null });
  step({});
  expect(step({ 50: { reapedTicks: 10 } })).toBe(50);
});

test('follows an orphan, but not a stranger that takes its PID', () => {
  const { step } = openTree();
  step({ 60: { ppid: 50 }, 61: { ppid: 60, ticks: 5 } });
  expect(step({ 60: null, 61: { ppid: 1, ticks: 25 } })).toBe(25);
  expect(step({ 61: { ppid: 1, ticks: 500, startTicks: 99 } })).toBe(25);
});

test("a helper's time is left out, also once it is reaped", () => {
  const { step } = openTree((pid) => (pid === 60 ? 'helper' : undefined));
  expect(step({ 60: { ppid: 50, ticks: 30 } })).toBe(0);
  expect(step({ 60: null, 50: { reapedTicks: 34 } })).toBe(4);
});

test('a helper that was first seen before its exec is left out', () => {
  let verdict;
  const { step } = openTree(() => verdict);
  step({ 60: { ppid: 50 } });
  verdict = 'helper';
  expect(step({ 60: { ppid: 50, ticks: 30 } })).toBe(0);
});

test("the machine's ticks that trail the subject's time are not taken for a neighbour's", () => {
  const proc = tempTree();
  let cpuSeconds = 0;
  const usage = new MachineUsage(proc, { sample: () => ({ cpuSeconds, memoryBytes: 0 }) });
  function restSeconds(subjectSeconds, busyTicks) {
    cpuSeconds = subjectSeconds;
    writeTree(proc, { stat: `cpu  ${busyTicks} 0 0 0\ncpu0 0 0 0 0\n` });
    return usage.sample().runs[1].cpuSeconds;
  }
  restSeconds(0, 0);
  expect(restSeconds(0.11, 10)).toBe(0);
  expect(restSeconds(0.2, 20)).toBeCloseTo(0, 9);
  expect(restSeconds(0.3, 45)).toBeCloseTo(0.15, 9);
});

test.each([
  [{ 'a/memory.max': 'max\n', 'a/cpu.max': 'max 100000\n' }, false],
  [{ 'a/b/memory.max': '1073741824\n' }, true],
  [{ 'a/cpu.max': '50000 100000\n' }, true],
])('with %j, a cgroup of its own would hide a limit: %s', (files, expected) => {
  const root = tempTree({ 'cgroup.procs': '', 'a/cgroup.procs': '', 'a/b/cgroup.procs': '', ...files });
  expect(hasLimit(join(root, 'a/b'))).toBe(expected);
});
