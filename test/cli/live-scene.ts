import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import type { KafkaClient, NewRecord } from '../bed/client.ts';
import { putSecret } from '../bed/manual.ts';
import { freePort } from '../bed/ports.ts';

export const HOSTILE = '<img src=x onerror="document.title=1"></pre><script>document.title=1</script>\u001b[2J';

/** Four orders in five are European, one in ten is large, and one in fifty is cut short. */
export function order(id: number): NewRecord {
  const value = JSON.stringify({
    id,
    region: id % 5 === 0 ? 'US' : 'EU',
    amount: id % 10 === 0 ? 1000 + id : id % 97,
    note: id % 20 === 0 ? HOSTILE : 'gift',
  });
  return { key: `customer-${id % 7}`, value: id % 50 === 49 ? `{"id":${id},"note":"${HOSTILE}` : value };
}

/** Sends fifty at a time until it is stopped, which gives the count, or the test ends. */
export function sendOrders(kafka: KafkaClient, topic: string) {
  let [sent, isOn] = [0, true];
  const sending = (async () => {
    for (; isOn; sent += 50)
      await Promise.all([
        kafka.produce(
          topic,
          Array.from({ length: 50 }, (_, at) => order(sent + at)),
        ),
        sleep(100),
      ]);
    return sent;
  })();
  const stop = () => ((isOn = false), sending);
  onTestFinished(() => stop().then(() => {}));
  return stop;
}

/** A sink whose database is a closed port. Its worker needs `--secrets folder`. */
export async function heldSink(folder: string, from: string[]) {
  putSecret(folder, 'database', { uri: `postgresql://app@127.0.0.1:${await freePort()}/shop` });
  return {
    name: 'archive',
    from,
    postgres: { uri: { secretKeyRef: { name: 'database', key: 'uri' } }, table: 'orders' },
  };
}
