import { fileURLToPath } from 'node:url';
import { compileJava, mavenJars } from './java.ts';

export const defaultKafkaVersion = '4.4.0';

export function kafkaJars(version = defaultKafkaVersion): Promise<string> {
  return mavenJars(`kafka-${version}`, [`org.apache.kafka:kafka_2.13:${version}`]);
}

/** The class path of one of the programs under java/. */
export async function kafkaProgram(program: 'broker' | 'client', version?: string): Promise<string> {
  const sources = fileURLToPath(new URL(`java/${program}`, import.meta.url));
  return compileJava(`kafka-${program}`, [sources], await kafkaJars(version));
}
