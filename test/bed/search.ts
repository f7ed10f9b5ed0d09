import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { quickJvm } from './java.ts';
import { freePort } from './ports.ts';
import { installSearch, type SearchProduct } from './search-jars.ts';
import { step } from './shell.ts';

export type { SearchProduct };

export interface SearchOptions {
  /** Node settings, over the bed's own. */
  settings?: Record<string, string>;
  /** Replaces the flags that favour a quick start over throughput. */
  jvmFlags?: string[];
}

export interface Search {
  /** `http://127.0.0.1:PORT`, with no TLS and no authentication. */
  url: string;
  /** Gives the parsed reply, and throws unless its status is 2xx. A string body is sent as it is, any other as JSON. */
  request<Reply = unknown>(method: string, path: string, body?: unknown): Promise<Reply>;
  /** Kills the server and keeps its data. */
  shutDown(): Promise<void>;
  /** Starts it again on its old port and data, and waits until its indices can be used. */
  start(): Promise<void>;
  /** Ends it and removes its data. */
  stop(): Promise<void>;
}

const startLimitMs = 170_000;

/** Starts a real single-node server on a free loopback port. */
export async function startSearch(product: SearchProduct, options: SearchOptions = {}): Promise<Search> {
  const { settings, jvmFlags = [...quickJvm, '-Xms256m', '-Xmx512m'] } = options;
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const home = await mkdtemp(join(tmpdir(), `streamroute-${product}-`));
  let child: ChildProcess | undefined;

  const search: Search = {
    url,
    request: (method, path, body) => request(method, url + path, body),
    async shutDown() {
      if (child?.kill('SIGKILL')) await once(child, 'exit');
    },
    async start() {
      if (child) return;
      const args = [...jvmFlags, '-cp', await installSearch(product, home), 'SearchNode', home];
      // Detached, so that Ctrl-C reaches only the parent; the server follows when its standard input closes.
      child = spawn('java', args, { detached: true }).once('exit', () => (child = undefined));
      await ready(product, child);
      await search.request('GET', '/_cluster/health?wait_for_status=yellow&timeout=60s');
    },
    async stop() {
      await search.shutDown();
      await rm(home, { recursive: true, force: true });
    },
  };
  try {
    await mkdir(join(home, 'config'));
    await writeFile(join(home, 'config', 'settings.yml'), settingsFile(port, settings));
    await step(`Starting ${product}`, () => search.start());
    return search;
  } catch (error) {
    await search.stop();
    throw error;
  }
}

function settingsFile(port: number, own: SearchOptions['settings']): string {
  const settings = {
    'cluster.name': 'bed',
    'node.name': 'bed',
    'discovery.type': 'single-node',
    'network.host': '127.0.0.1',
    'http.port': String(port),
    'transport.port': '0',
    'cluster.routing.allocation.disk.threshold_enabled': 'false',
    ...own,
  };
  return Object.entries(settings)
    .map(([name, value]) => `${name}: ${JSON.stringify(value)}\n`)
    .join('');
}

function ready(product: SearchProduct, child: ChildProcess): Promise<void> {
  let log = '';
  const note = (text: string) => (log = (log + text).slice(-8000));
  child.stderr!.setEncoding('utf8').on('data', note);
  const limit = setTimeout(() => child.kill('SIGKILL'), startLimitMs);
  return new Promise<void>((resolve, reject) => {
    createInterface(child.stdout!).on('line', (line) => (line === 'ready' ? resolve() : note(`${line}\n`)));
    child.once('error', reject).once('close', () => reject(new Error(`${product} did not start:\n${log}`)));
  }).finally(() => clearTimeout(limit));
}

async function request<Reply>(method: string, url: string, body: unknown): Promise<Reply> {
  const response = await fetch(url, {
    method,
    headers: { 'content-type': 'application/json' },
    body: body === undefined || typeof body === 'string' ? (body ?? null) : JSON.stringify(body),
  });
  const text = await response.text();
  if (!response.ok) throw new Error(`${method} ${url} answered ${response.status}: ${text.slice(0, 1000)}`);
  return JSON.parse(text) as Reply;
}
