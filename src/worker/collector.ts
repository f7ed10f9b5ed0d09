import { performance, PerformanceObserver } from 'node:perf_hooks';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** Both halves together, and what Node.js 20 allows. Later versions take four times as much on a large machine. */
const MOST_YOUNG_BYTES = 32 * 1024 * 1024;
const LOOK_EVERY_MS = 10_000;
/** By then the pool has let go of its buffers. */
const QUIET_LOOKS = 3;
const MOST_QUIET_SHARE = 0.05;

/** Sets V8's garbage collector for a process that makes garbage all day, and keeps little. */
export function tuneCollector(): void {
  // A worker gets about one core, where waiting for helper threads makes each collection half as long again.
  setFlagsFromString('--no-parallel-scavenge');
  // Left alone, the heap may grow to four times what is live, and dead buffers wait for as long as it does.
  setFlagsFromString('--heap-growing-percent=20');

  // The young generation's limit is fixed when the process starts, but its growth can be stopped, and resumed.
  let mayGrow = true;
  new PerformanceObserver(() => {
    const young = getHeapSpaceStatistics().find(({ space_name: name }) => name === 'new_space');
    const hasRoom = (young?.space_size ?? 0) < 0.75 * MOST_YOUNG_BYTES;
    if (hasRoom !== mayGrow) setFlagsFromString(`--semi-space-growth-factor=${hasRoom ? 2 : 1}`);
    mayGrow = hasRoom;
  }).observe({ type: 'gc' });
}

/** Collects once after each spell of work. A quiet process makes too little garbage for V8 to free that work's buffers. */
export function collectWhenQuiet(): void {
  let before = performance.eventLoopUtilization();
  let quietLooks = QUIET_LOOKS;
  let collect: (() => void) | undefined;
  setInterval(() => {
    const isQuiet = performance.eventLoopUtilization(before).utilization <= MOST_QUIET_SHARE;
    before = performance.eventLoopUtilization();
    quietLooks = isQuiet ? quietLooks + 1 : 0;
    if (quietLooks !== QUIET_LOOKS) return;
    setFlagsFromString('--expose-gc');
    collect ??= runInNewContext('gc') as () => void;
    collect();
  }, LOOK_EVERY_MS).unref();
}
