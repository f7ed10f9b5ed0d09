import type { TestProject } from 'vitest/node';
import { kafkaProgram } from './kafka-jars.ts';
import { startKafka } from './kafka.ts';
import { step } from './shell.ts';

declare module 'vitest' {
  interface ProvidedContext {
    /** The shared broker, as `127.0.0.1:PORT`. */
    kafka: string;
  }
}

interface Service {
  address: string;
  stop(): Promise<void>;
}

/** Starts the servers that all `*.services.test.ts` files share. */
export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  // The client is compiled now, so that no test spends its own time limit on that.
  await kafkaProgram('client');
  const kafka = given(process.env.STREAMROUTE_TEST_KAFKA) ?? (await sharedKafka());
  project.provide('kafka', kafka.address);
  return () => kafka.stop();
}

/** A server that the developer keeps running, and so stops too. */
function given(address: string | undefined): Service | undefined {
  return address ? { address, stop: async () => {} } : undefined;
}

async function sharedKafka(): Promise<Service> {
  const kafka = await step('Starting Kafka', () => startKafka());
  return { address: kafka.bootstrap, stop: () => kafka.stop() };
}
