import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { logLevel, quickJvm } from './java.ts';
import { kafkaProgram } from './kafka-jars.ts';

export interface ClientProcess {
  /** Calls may overlap. A long answer arrives in parts, before the result. */
  call<Result = void>(operation: string, args?: object, onPart?: (part: unknown) => void): Promise<Result>;
  close(): Promise<void>;
}

interface Reply {
  id: number;
  part?: unknown;
  result?: unknown;
  error?: string;
}

/** Runs java/client, which answers requests written as JSON lines and ends when its input does. */
export async function startClientProcess(bootstrap: string): Promise<ClientProcess> {
  const flags = [...quickJvm, '-Xmx1g', logLevel('error'), '-cp', await kafkaProgram('client')];
  // Detached, so that Ctrl-C does not fail the calls of a parent that is finishing its work.
  const child = spawn('java', [...flags, 'Client', bootstrap], { detached: true });
  const waiting = new Map<number, (reply: Reply) => void>();
  let lastId = 0;
  let log = '';
  let farewell: string | undefined;

  child.stderr.setEncoding('utf8').on('data', (text: string) => (log = (log + text).slice(-4000)));
  // A write fails only when the process has gone, which 'close' reports.
  child.stdin.on('error', () => {});
  createInterface(child.stdout).on('line', (line) => {
    const reply = JSON.parse(line) as Reply;
    waiting.get(reply.id)?.(reply);
  });
  const closed = new Promise<void>((resolve) => {
    child.once('close', () => {
      farewell = `the Java client has ended. ${log}`;
      for (const [id, answer] of waiting) answer({ id, error: farewell });
      resolve();
    });
  });

  return {
    async call<Result>(operation: string, args = {}, onPart?: (part: unknown) => void) {
      const id = ++lastId;
      const { result, error } = await new Promise<Reply>((resolve) => {
        if (farewell) return resolve({ id, error: farewell });
        waiting.set(id, (reply) => ('part' in reply ? onPart?.(reply.part) : resolve(reply)));
        child.stdin.write(`${JSON.stringify({ ...args, id, operation })}\n`);
      });
      waiting.delete(id);
      if (error !== undefined) throw new Error(`${operation} failed: ${error}`);
      return (result ?? undefined) as Result;
    },
    close() {
      child.stdin.end();
      return closed;
    },
  };
}
