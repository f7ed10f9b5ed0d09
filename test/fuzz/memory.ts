import { readFileSync } from 'node:fs';

/** What a worker's pod has by default, and the heap that it gets there. */
export const POD_MIB = 512;
export const HEAP_OPTION = '--max-old-space-size=256';

/** From the text of /proc/PID/status. WebAssembly reserves gigabytes of addresses, so a limit on those would not do. */
export const peakMib = (status: string) => Number(/VmHWM:\s*(\d+)/.exec(status)![1]) / 1024;

export const peakMibOf = (pid: number) => peakMib(readFileSync(`/proc/${pid}/status`, 'utf8'));
