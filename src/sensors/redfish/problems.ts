import { errorCode, errorMessage } from '../../base/errors.js';
import type { HttpReply } from '../../base/http-types.js';
import type { SourceState } from '../../base/source-status.js';

/** Why there is no reading. The text never quotes a reply's body, which may echo a secret. */
export class BmcProblem extends Error {
  readonly state: SourceState;
  readonly remedy: string | undefined;

  constructor(state: SourceState, detail: string, remedy?: string) {
    super(detail);
    this.state = state;
    this.remedy = remedy;
  }
}

const CHECK_LOGIN = 'Check the username and password in the BMC file, and that the account may read';
const REFUSALS = {
  wrong: ['it refused the login', CHECK_LOGIN],
  missing: ['it asks for a login and the BMC file gives none', CHECK_LOGIN],
  expired: ["it wants the account's password changed first", 'Change it on the BMC and in the BMC file'],
} as const;

/** The BMC refused the login. Each further try counts towards locking the account. */
export class LoginRefused extends BmcProblem {
  constructor(cause: keyof typeof REFUSALS) {
    const [detail, remedy] = REFUSALS[cause];
    super('denied', detail, `${remedy}; a changed login is tried at once.`);
  }
}

/** The BMC answered, but not with the resource. */
export class BadReply extends BmcProblem {
  readonly status: number;

  constructor(path: string, status: number, what = `HTTP ${status}`, remedy?: string) {
    remedy ??= status === 403 ? 'Give the account a role that may read, such as ReadOnly.' : undefined;
    super(status === 403 ? 'denied' : 'failing', `${path.slice(0, 200)} answered ${what}`, remedy);
    this.status = status;
  }

  /** The service as a whole is overloaded, so other resources would fare no better. */
  get isBusy(): boolean {
    return this.status === 429 || this.status === 503;
  }
}

/** A reply whose HTTP status is the trouble. */
export class BadStatus extends BadReply {
  readonly retryAfter: string | undefined;

  constructor(path: string, { status, headers }: HttpReply) {
    super(path, status);
    this.retryAfter = headers['retry-after'];
  }
}

export const PIN_REMEDY =
  'If you know which resource holds the figure, set "resource" in the BMC file or platform.redfish.resource.';

export function asProblem(error: unknown): BmcProblem {
  if (error instanceof BmcProblem) return error;
  const remedy = /CERT|SIGNATURE|ISSUER/.test(errorCode(error) ?? '')
    ? 'Set caFile to the authority that signed the certificate and use a name that it lists, or set "insecure: true".'
    : 'Check that this node can reach the endpoint, and raise platform.redfish.timeout if the BMC is slow.';
  return new BmcProblem('failing', errorMessage(error).slice(0, 300) || (errorCode(error) ?? ''), remedy);
}
