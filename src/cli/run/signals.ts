import { spawn, type ChildProcess } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { HELPER_MARK } from '../../measure/helper-mark.js';

type Signal = NodeJS.Signals;

const ENDING: Signal[] = ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM'];
const RELAYED: Signal[] = [...ENDING, 'SIGUSR1', 'SIGUSR2', 'SIGALRM', 'SIGWINCH'];
const FROM_TERMINAL: Signal[] = ['SIGINT', 'SIGQUIT', 'SIGWINCH'];
const DUMPING_CORE = /^SIG(QUIT|ILL|TRAP|ABRT|IOT|BUS|FPE|SEGV|XCPU|XFSZ|SYS)$/;
/** systemd and Slurm signal a job's processes one after another. */
const SWEEP_MILLISECONDS = 50;

/** Prints the name of each signal that it gets, and answers each line of input with an empty one. */
const WITNESS_SCRIPT = `${RELAYED.map((name) => `trap 'hit=1; echo ${name}' ${name.slice(3)}`).join('\n')}
while :; do hit=; if read -r line; then echo; elif [ -z "$hit" ]; then exit; fi; done`;

/**
 * Passes signals on to the command exactly once. The command shares this process's group, so that the terminal and job
 * control work, and so has already had any signal that was sent to the group. Node does not tell how a signal was
 * sent, but an idle shell in the same group does: it gets only those that went to all.
 */
export class SignalRelay {
  /** The first signal that asked for an end. */
  interruption: Signal | undefined;
  command: ChildProcess | undefined;
  readonly #witness = spawn('/bin/sh', ['-c', WITNESS_SCRIPT, HELPER_MARK], {
    stdio: ['pipe', 'pipe', 'ignore'],
    env: {},
  });
  readonly #witnessed = new Set<string>();
  readonly #pending = new Set<Signal>();
  readonly #questions: (() => void)[] = [];
  readonly #listener = (signal: Signal): void => void this.#relay(signal);
  #hasWitness = true;

  static async start(): Promise<SignalRelay> {
    const relay = new SignalRelay();
    await relay.#hearWitness();
    return relay;
  }

  private constructor() {
    const lose = (): void => {
      this.#hasWitness = false;
      for (const answer of this.#questions.splice(0)) answer();
    };
    this.#witness.on('error', lose).on('exit', lose).stdin.on('error', lose);
    createInterface(this.#witness.stdout).on('line', (line) =>
      line ? this.#witnessed.add(line) : this.#questions.shift()?.(),
    );
    for (const signal of RELAYED) process.on(signal, this.#listener);
  }

  close(): void {
    for (const signal of RELAYED) process.off(signal, this.#listener);
    this.#witness.kill('SIGKILL');
  }

  async #relay(signal: Signal): Promise<void> {
    if (ENDING.includes(signal)) this.interruption ??= signal;
    // As in the kernel, a signal that is already pending is not queued again.
    if (this.#pending.has(signal)) return;
    this.#pending.add(signal);
    const { command } = this;
    await sleep(SWEEP_MILLISECONDS);
    await this.#hearWitness();
    this.#pending.delete(signal);
    const own = groupsOf(process.pid);
    const wentToGroup = this.#hasWitness
      ? this.#witnessed.delete(signal)
      : FROM_TERMINAL.includes(signal) && own.group === own.foregroundGroup;
    if (command?.pid && !(wentToGroup && groupsOf(command.pid).group === own.group)) command.kill(signal);
  }

  /** Resolves once the witness has told of every signal that it has had. */
  #hearWitness(): Promise<void> {
    return new Promise((resolve) => {
      if (!this.#hasWitness) return resolve();
      this.#questions.push(resolve);
      this.#witness.stdin.write('\n');
    });
  }
}

export const exitCodeOf = (signal: Signal): number => 128 + constants.signals[signal];

/** Ends this process as the command ended, so that a shell's loop stops on Ctrl-C. Returns only where that cannot be. */
export function dieBy(signal: Signal): void {
  // This process's core file would replace the command's.
  if (DUMPING_CORE.test(signal) && !/^Max core file size +0 /m.test(readProc('self/limits'))) return;
  // Taking the last listener away restores the default action, even where Node had set its own.
  if (signal !== 'SIGKILL') process.on(signal, () => undefined).removeAllListeners(signal);
  process.kill(process.pid, signal);
}

function groupsOf(pid: number): { group?: string; foregroundGroup?: string } {
  const stat = readProc(`${pid}/stat`);
  const [, , group, , , foregroundGroup] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return { group, foregroundGroup };
}

function readProc(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, 'latin1');
  } catch {
    return '';
  }
}
