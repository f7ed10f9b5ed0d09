export { compileRoute } from './compile.ts';
export type { DeadLetter, Delivery, Reason, RouterOutput } from './delivery.ts';
export { parseRoute } from './parse.ts';
export type { Plan, SinkPlan } from './plan.ts';
export { Router } from './router.ts';
