// A tracker samples from a process of its own. That goes on while the measured code blocks its event loop, keeps the
// sampler's CPU time and memory out of the figures, and keeps a GPU driver's faults out of the user's process.
//
// The helper runs this very file, so import it only dynamically: that makes it a file of its own in the bundle.
import { spawn, type ChildProcess } from 'node:child_process';
import { errorMessage, InputError } from '../base/errors.js';
import { HELPER_MARK } from './helper-mark.js';
import type { TrackerService } from './tracker-service.js';

type Method = Exclude<keyof TrackerService, 'noteCpuSeconds'>;
type Result<Name extends Method> = Awaited<ReturnType<TrackerService[Name]>>;

interface Request {
  id: number;
  method: Method;
  argument: unknown;
  cpuSeconds: number;
}

interface Reply {
  id: number;
  result?: unknown;
  error?: { message: string; isInput: boolean };
}

const running = new Set<Helper>();

/** The measured process's end of the line. It holds the event loop only while an answer is due. */
export class Helper {
  readonly #child: ChildProcess;
  readonly #waiting = new Map<number, (reply: Reply) => void>();
  readonly #ended: Promise<void>;
  #failure: Reply['error'];
  #lastId = 0;

  constructor() {
    const script = 'import(process.argv[1]).then((helper) => helper.serve())';
    this.#child = spawn(process.execPath, ['-e', script, import.meta.url, HELPER_MARK], {
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      // The user's preloads and debugger are not for the helper, and nor is their Ctrl-C.
      env: { ...process.env, NODE_OPTIONS: undefined },
      detached: true,
    });
    this.#child.on('message', (reply: Reply) => this.#waiting.get(reply.id)?.(reply));
    this.#ended = new Promise((resolve) => {
      const end = (cause: string): void => {
        running.delete(this);
        this.#failure = { message: `The tracker's sampling process ended (${cause}).`, isInput: false };
        for (const [id, answer] of this.#waiting) answer({ id, error: this.#failure });
        resolve();
      };
      this.#child.on('error', (error) => end(error.message));
      this.#child.on('exit', (code, signal) => end(signal ?? `exit code ${code}`));
    });
    running.add(this);
  }

  async call<Name extends Method>(
    method: Name,
    ...[argument]: Parameters<TrackerService[Name]>
  ): Promise<Result<Name>> {
    const id = ++this.#lastId;
    const { result, error } = await new Promise<Reply>((resolve) => {
      if (this.#failure) return resolve({ id, error: this.#failure });
      this.#waiting.set(id, resolve);
      this.#holdEventLoop();
      const { user, system } = process.cpuUsage();
      this.#child.send?.({ id, method, argument, cpuSeconds: (user + system) / 1e6 } satisfies Request);
    });
    this.#waiting.delete(id);
    this.#holdEventLoop();
    if (error) throw new (error.isInput ? InputError : Error)(error.message);
    return result as Result<Name>;
  }

  async close(): Promise<void> {
    await this.call('close').catch(() => undefined);
    running.delete(this);
    // Other trackers must see this helper's CPU time before it passes to the measured process as a reaped child's.
    await Promise.allSettled([...running].map((other) => other.call('sample')));
    this.#child.ref();
    this.#child.kill('SIGKILL');
    await this.#ended;
  }

  #holdEventLoop(): void {
    for (const handle of [this.#child, this.#child.channel])
      handle?.[this.#waiting.size > 0 ? 'ref' : 'unref']();
  }
}

/** The helper's end. It lives as long as its parent does. */
export async function serve(): Promise<void> {
  const service = new (await import('./tracker-service.js')).TrackerService();
  async function answer({ id, method, argument, cpuSeconds }: Request): Promise<Reply> {
    try {
      service.noteCpuSeconds(cpuSeconds);
      return { id, result: await service[method](argument as never) };
    } catch (error) {
      return { id, error: { message: errorMessage(error), isInput: error instanceof InputError } };
    }
  }
  let queue: Promise<unknown> = Promise.resolve();
  process.on('message', (request: Request) => {
    queue = queue.then(async () =>
      process.send?.(await answer(request), undefined, undefined, () => undefined),
    );
  });
  process.on('disconnect', () => void service.close().finally(() => process.exit()));
}
