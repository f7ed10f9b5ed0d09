import { cached } from './cache.ts';
import { requireProgram, run } from './shell.ts';

const PACKAGES = [
  'confluent-kafka[avro,protobuf,json,schemaregistry]==2.16.2',
  'grpcio-tools==1.86.0',
  'fastavro[snappy,zstandard]==1.14.0',
];

/** Runs a Python script that may use Confluent's serializers and protoc, and gives what it prints. */
export async function withSerializers(script: string, args: string[]): Promise<string> {
  requireProgram('python3', 'Install Python 3 and pip, for example with "apt-get install python3-pip".');
  const folder = await cached('serializers', [PACKAGES, await run('python3', ['--version'])], (draft) =>
    run('python3', ['-m', 'pip', 'install', '--quiet', '--no-compile', '--target', draft, ...PACKAGES]),
  );
  return run('python3', [script, ...args], { env: { PYTHONPATH: folder } });
}
