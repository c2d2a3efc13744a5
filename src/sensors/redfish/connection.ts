import { setTimeout as sleep } from 'node:timers/promises';
import { ReplyTooLarge, type HttpReply } from '../../base/http-types.js';
import { BadReply, BadStatus, BmcProblem, LoginRefused, PIN_REMEDY } from './problems.js';
import { at, link, pathKey, SERVICE_ROOT, type Resource } from './resource.js';
import type { Credentials } from './target.js';
import { parseBody, type Transport } from './transport.js';

export type AuthMode = 'auto' | 'basic' | 'session';

interface Login {
  headers: Record<string, string>;
  session?: { path: string | undefined };
}

const STANDARD_SESSIONS_PATH = '/redfish/v1/SessionService/Sessions';
const LOGOUT_WAIT_MS = 3000;
/** Each search may bring new paths, for as long as the daemon runs. */
const MAX_REMEMBERED_PATHS = 4096;
const PASSWORD_CHANGE_MESSAGE = /"MessageId"\s*:\s*"Base\.[\d.]{1,20}PasswordChangeRequired"/;

/** Authenticated reads from one BMC, one request at a time whoever asks. */
export class Connection {
  readonly #transport: Transport;
  readonly #mode: AuthMode;
  readonly #readCredentials: () => Credentials | undefined;
  readonly #closing = new AbortController();
  readonly #readablePaths = new Set<string>();
  #queue: Promise<unknown> = Promise.resolve();
  #credentials: Credentials | undefined;
  #login: Login | undefined;
  #refused: LoginRefused | undefined;

  constructor(transport: Transport, mode: AuthMode, readCredentials: () => Credentials | undefined) {
    this.#transport = transport;
    this.#mode = mode;
    this.#readCredentials = readCredentials;
  }

  get(path: string): Promise<Resource> {
    const result = this.#queue
      .then(() => this.#get(path))
      .catch((error: unknown) => {
        if (!(error instanceof ReplyTooLarge)) throw error;
        throw new BadReply(pathKey(path), 0, `with too much: ${error.message}`, PIN_REMEDY);
      });
    this.#queue = result.catch(() => undefined);
    return result;
  }

  /** After a refusal nothing is sent until this is called, so that one wrong password is one failed login. */
  allowLogin(): void {
    this.#refused = undefined;
  }

  hasNewCredentials(): boolean {
    return JSON.stringify(this.#readCredentials()) !== JSON.stringify(this.#credentials);
  }

  /** Gives the session back, since a BMC has few, but does not let a dead BMC hold up the exit. */
  async close(): Promise<void> {
    this.#closing.abort();
    const loggedOut = this.#queue.then(() => this.#logOut());
    await Promise.race([loggedOut, sleep(LOGOUT_WAIT_MS, undefined, { ref: false })]);
    await this.#transport.close();
  }

  async #get(path: string): Promise<Resource> {
    if (this.#refused) throw this.#refused;
    const mayHaveExpired = this.#login?.session !== undefined;
    let reply = await this.#send(path);
    if (reply.status === 401 && mayHaveExpired) {
      this.#login = undefined;
      reply = await this.#send(path);
    }
    // An account whose password must be changed gets its session, and then 403 for all but that change.
    const hasExpired = reply.status === 403 && PASSWORD_CHANGE_MESSAGE.test(reply.text);
    if (hasExpired || reply.status === 401 || (reply.status === 403 && this.#forbidsLogin(path))) {
      await this.#logOut();
      throw this.#refusal(hasExpired);
    }
    if (reply.status !== 200) throw new BadStatus(pathKey(path), reply);
    const body = parseBody(reply);
    if (!body) throw new BadReply(pathKey(path), reply.status, 'with something other than a JSON object');
    if (path !== SERVICE_ROOT && this.#readablePaths.size < MAX_REMEMBERED_PATHS)
      this.#readablePaths.add(path);
    return body;
  }

  /** Some firmware answers a wrong Basic login with 403, which otherwise closes only one resource. */
  #forbidsLogin(path: string): boolean {
    const isBasic = this.#login?.headers.authorization !== undefined;
    return isBasic && (this.#readablePaths.size === 0 || this.#readablePaths.has(path));
  }

  async #send(path: string): Promise<HttpReply> {
    const { signal } = this.#closing;
    signal.throwIfAborted();
    this.#login ??= await this.#logIn();
    return this.#transport.send(path, { headers: this.#login.headers, signal });
  }

  async #logIn(): Promise<Login> {
    const credentials = (this.#credentials = this.#readCredentials());
    if (!credentials) return { headers: {} };
    const session = this.#mode === 'basic' ? undefined : await this.#openSession(credentials);
    const pair = Buffer.from(`${credentials.username}:${credentials.password}`).toString('base64');
    return session ?? { headers: { authorization: `Basic ${pair}` } };
  }

  async #openSession({ username, password }: Credentials): Promise<Login | undefined> {
    const root = await this.#transport.send(SERVICE_ROOT, { signal: this.#closing.signal });
    if (root.status >= 500) throw new BadStatus(SERVICE_ROOT, root);
    const advertised = link(at(parseBody(root), 'Links', 'Sessions'));
    // Not cancelled on exit: a session whose token never arrives cannot be deleted.
    const reply = await this.#transport.send(advertised ? pathKey(advertised) : STANDARD_SESSIONS_PATH, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ UserName: username, Password: password }),
    });
    const token = reply.headers['x-auth-token'];
    if (reply.status < 300 && token) {
      // Only the path is kept: a BMC behind a proxy names itself by an address that is not the endpoint's.
      const location = reply.headers.location ?? link(parseBody(reply));
      return { headers: { 'x-auth-token': token }, session: { path: location && pathKey(location) } };
    }
    if (reply.status === 401) throw this.#refusal();
    if (this.#mode === 'auto') return undefined;
    // Some firmware answers a wrong password with these.
    if (reply.status === 400 || reply.status === 403) throw this.#refusal();
    throw new BmcProblem(
      'failing',
      `it opened no session (HTTP ${reply.status})`,
      'Free a session on the BMC, or set platform.redfish.auth to auto or basic.',
    );
  }

  async #logOut(): Promise<void> {
    const login = this.#login;
    this.#login = undefined;
    if (!login?.session?.path) return;
    await this.#transport
      .send(login.session.path, { method: 'DELETE', headers: login.headers })
      .catch(() => undefined); // The BMC's idle time-out then ends it.
  }

  #refusal(hasExpired = false): LoginRefused {
    const cause = hasExpired ? 'expired' : this.#credentials ? 'wrong' : 'missing';
    return (this.#refused = new LoginRefused(cause));
  }
}
