import type { Size } from '../compare.ts';

export interface Choices extends Size {
  /** Names among those in programs.ts. */
  programs: string[];
  /** For StreamRoute's process. */
  nodeFlags: string[];
}

/** What one name after --workloads runs. */
export interface Trial {
  description: string;
  /** Input records, unless --count says otherwise. */
  count: number;
  /** Gives its figures as Markdown. */
  run(choices: Choices): Promise<string>;
}
