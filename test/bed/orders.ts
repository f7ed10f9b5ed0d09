import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { checkout } from './checkout.ts';
import type { KafkaClient } from './client.ts';

/** Sends the example's input again every second, until `end` settles. */
export async function sendOrders(kafka: KafkaClient, end: Promise<void>): Promise<void> {
  const lines = readFileSync(join(checkout, 'examples/orders/input.jsonl'), 'utf8').split('\n').filter(Boolean);
  const orders = lines.map((value, line) => ({ key: `customer-${line}`, value }));
  let ended = false;
  void end.then(() => (ended = true));
  while (!ended) await Promise.all([kafka.produce('orders', orders), sleep(1000)]);
}
