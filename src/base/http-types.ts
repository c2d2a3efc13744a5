export interface HttpRequest {
  url: string;
  method?: 'GET' | 'POST' | 'PUT' | 'DELETE';
  headers?: Record<string, string>;
  body?: string;
  /** For the whole exchange, body included. */
  timeoutSeconds: number;
  maxBytes: number;
  signal?: AbortSignal;
}

export interface HttpReply {
  status: number;
  /** Names are in lower case. */
  headers: Record<string, string | undefined>;
  text: string;
}

/** Bounded in time and size, and never follows a redirect: the caller decides where its credentials may go. */
export interface HttpClient {
  send(request: HttpRequest): Promise<HttpReply>;
  close(): Promise<void>;
}

export interface HttpClientOptions {
  /** PEM certificates trusted in place of the system's. */
  ca?: string;
  insecure?: boolean;
  /** Connects to this Unix socket, whatever host the URL names. */
  socketPath?: string;
  /** Goes through the proxy in HTTPS_PROXY or HTTP_PROXY, except for NO_PROXY. */
  proxyFromEnvironment?: boolean;
}

/** The server answered, with more than a reply may hold. */
export class ReplyTooLarge extends Error {}
