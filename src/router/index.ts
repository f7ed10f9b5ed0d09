export { compileRoute } from './compile.ts';
export { type DeadLetter, type Delivery, type Reason, REASONS, type RouterOutput } from './delivery.ts';
export { Follower } from './follower.ts';
export { parseRoute } from './parse.ts';
export type { Plan, SinkPlan } from './plan.ts';
export { Router } from './router.ts';
export { type Trail, trailOf } from './trail.ts';
