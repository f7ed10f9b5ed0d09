import type { Sample } from '../../api/inspection.ts';
import type { Report } from '../../api/report.ts';
import type { Plan } from '../../router/index.ts';

export const SAMPLES_SHOWN = 5;

/** What the page is about: a running route, or a route over files. Each method may throw UserError. */
export interface Subject {
  readonly isLive: boolean;
  /** One at a time. */
  look(): Promise<{ report: Report; plan: () => Plan }>;
  /** `of` is a stream's name, or sink/NAME. */
  samples(of: string, stop: AbortSignal): Promise<Sample[]>;
  /** The latest first. */
  letters(): Promise<Sample[]>;
}
