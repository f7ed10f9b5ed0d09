import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { compileJava, mavenJars, quickJvm } from './java.ts';

export interface SqlClient {
  run(jdbcUrl: string, sql: string): Promise<string>;
  close(): void;
}

/** PostgreSQL's JDBC driver. It shares no code with the product, so it is a fair witness of what the product did. */
export async function startSqlClient(): Promise<SqlClient> {
  const jars = await mavenJars('postgres-jdbc', ['org.postgresql:postgresql:42.7.7']);
  const classPath = await compileJava(
    'postgres-client',
    [fileURLToPath(new URL('java/postgres', import.meta.url))],
    jars,
  );
  const child = spawn('java', [...quickJvm, '-Duser.timezone=UTC', '-cp', classPath, 'Sql'], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const waiting = new Map<string, (outcome: string, text: string) => void>();
  let calls = 0;
  createInterface(child.stdout).on('line', (line) => {
    const [id = '', outcome = '', text = ''] = line.split(' ');
    waiting.get(id)?.(outcome, Buffer.from(text, 'base64').toString());
    waiting.delete(id);
  });
  child.once('close', () => waiting.forEach((settle) => settle('error', 'The SQL client has ended.')));
  child.stdin.on('error', () => {});
  return {
    run: (jdbcUrl, sql) =>
      new Promise((resolve, reject) => {
        const id = String(calls++);
        waiting.set(id, (outcome, text) => (outcome === 'ok' ? resolve(text) : reject(new Error(text))));
        child.stdin.write(
          `${id} ${jdbcUrl} ${Buffer.from(sql).toString('base64')}\n`,
          (error) => error && reject(error),
        );
      }),
    close: () => void child.stdin.end(),
  };
}
