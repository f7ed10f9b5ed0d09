import { freePort } from '../bed/ports.ts';
import { type KafkaProxy, type ProxiedRequest, type RequestHook, startProxy } from '../bed/proxy.ts';

/** The workers' only way to the brokers: a proxy for each, under one set of hooks. */
export class Network {
  readonly ports: number[];
  readonly #hooks = new Set<RequestHook>();
  #proxies: KafkaProxy[] = [];

  static async plan(brokers: number): Promise<Network> {
    return new Network(await Promise.all(Array.from({ length: brokers }, () => freePort())));
  }

  private constructor(ports: number[]) {
    this.ports = ports;
  }

  get brokers(): string[] {
    return this.#proxies.map(({ address }) => address);
  }

  async connect(addresses: string[]): Promise<void> {
    const onRequest: RequestHook = async (request: ProxiedRequest) => {
      for (const hook of this.#hooks) {
        const verdict = await hook(request);
        if (verdict) return verdict;
      }
      return 'pass';
    };
    this.#proxies = await Promise.all(addresses.map((to, at) => startProxy(to, { port: this.ports[at]!, onRequest })));
  }

  /** The hook sees every request while `work` runs. */
  async during<T>(hook: RequestHook, work: () => Promise<T>): Promise<T> {
    this.#hooks.add(hook);
    try {
      return await work();
    } finally {
      this.#hooks.delete(hook);
    }
  }

  cutConnections(): void {
    for (const proxy of this.#proxies) proxy.cutConnections();
  }

  async stop(): Promise<void> {
    await Promise.all(this.#proxies.map((proxy) => proxy.stop()));
  }
}
