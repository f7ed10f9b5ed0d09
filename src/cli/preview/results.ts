import { recordText } from '../../formats/record-text.ts';
import type { RawRecord } from '../../formats/record.ts';
import type { DeadLetter, Plan, RouterOutput } from '../../router/index.ts';
import { Gate } from '../../sinks/gate.ts';
import { Refusal } from '../../sinks/refusal.ts';
import { jsonLine } from '../terminal.ts';

/** One of the ways in which a preview shows what became of the records. */
export interface Results {
  delivered(sink: string, destination: string, record: RawRecord): void;
  deadLetter(letter: DeadLetter): void;
}

/** Puts each delivery through its sink's gate, as a worker does, and tells all of `results`. */
export function gatedOutput(plan: Plan, results: readonly Results[]): RouterOutput {
  const gates = plan.sinks.map((_, sink) => new Gate(plan, sink));
  const deadLetter = (letter: DeadLetter): void => results.forEach((result) => result.deadLetter(letter));
  return {
    deadLetter,
    deliver(sink, destination, delivery) {
      const { name } = plan.sinks[sink]!;
      const verdict = gates[sink]!.admit(destination, delivery);
      if (verdict instanceof Refusal) {
        const { path, source } = delivery;
        deadLetter({ reason: verdict.reason, message: verdict.message, stage: `sink/${name}`, path, source });
      } else {
        for (const result of results) result.delivered(name, destination, delivery.record);
      }
    },
  };
}

export function deliveryLine(sink: string, destination: string, record: RawRecord): string {
  return jsonLine({ sink, destination, ...recordText(record) });
}

export function deadLetterLine({ reason, stage, message, source }: DeadLetter): string {
  return jsonLine({ deadLetter: { reason, stage, message, offset: source.offset }, ...recordText(source) });
}

/** The lines of `-o json` that wait to be printed. */
export class JsonLines implements Results {
  #text = '';

  get pending(): number {
    return this.#text.length;
  }

  delivered(sink: string, destination: string, record: RawRecord): void {
    this.#text += deliveryLine(sink, destination, record);
  }

  deadLetter(letter: DeadLetter): void {
    this.#text += deadLetterLine(letter);
  }

  take(): string {
    const text = this.#text;
    this.#text = '';
    return text;
  }
}
