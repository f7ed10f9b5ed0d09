/** Places the stateful rules in the route's graph. */

import type { Route } from '../../api/route.ts';
import { groupOf, LONGEST_STATE_SUFFIX } from '../../api/names.ts';
import { NOTHING, type Reads } from '../../expression/index.ts';
import type { Findings } from '../findings.ts';
import { outputsOf, readersAfter } from '../graph.ts';
import type { DeclaredRule, RulePlan, SinkPlan, StatefulPlan, StatefulRule } from '../plan.ts';
import { readsBefore } from '../reads.ts';

const LONGEST_TOPIC = 249;

/** `rules` is in plan order, and `reads` is by stream. */
export function linkRules(
  rules: readonly DeclaredRule[],
  sinks: readonly SinkPlan[],
  reads: readonly Reads[],
): RulePlan[] {
  const stateful = rules.filter((rule) => rule.stateful !== undefined);
  return rules.map((rule): RulePlan => {
    if (rule.stateful === undefined) return { ...rule, stateful: undefined };
    const index = stateful.indexOf(rule);
    const isBehind = readersAfter(rules, outputsOf(rule), { throughState: true });
    const feedsClock = stateful.some((later) => isBehind(later) && isTimed(later));
    const expired = rule.stateful.kind === 'pair' ? rule.stateful.expired : undefined;
    const linked: StatefulPlan = {
      ...rule.stateful,
      index,
      outlet: sinks.length + 1 + index,
      stage: `rule/${rule.name}`,
      needsClock: feedsClock || isTimed(rule),
      feedsClock,
      sinksBehind: sinks.filter(isBehind).map(({ name }) => name),
      resultReads: readsBefore(rule.map, reads[rule.stream]!),
      expiredReads: expired === undefined ? NOTHING : reads[expired]!,
    };
    return { ...rule, stateful: linked };
  });
}

export function checkStatefulRules(route: Route, rules: readonly StatefulRule[], findings: Findings): void {
  const { spec } = route;
  const replayed = spec.replay?.sinks;
  for (const { name, stateful } of rules) {
    const missing = stateful.sinksBehind.filter((sink) => replayed?.includes(sink) === false);
    if (missing.length > 0 && missing.length < stateful.sinksBehind.length) {
      const message = `this replay starts the stateful rule ${name} empty, so it must name all the sinks behind it. Add ${missing.join(', ')}.`;
      findings.problem(['spec', 'replay', 'sinks'], message);
    }
    if (groupOf(route).length + 1 + name.length + LONGEST_STATE_SUFFIX > LONGEST_TOPIC) {
      const path = ['spec', 'rules', spec.rules!.findIndex((rule) => rule.name === name), 'name'];
      findings.problem(path, "with the group's, this name is too long for the rule's topics. Shorten it.");
    }
  }
}

function isTimed({ stateful }: DeclaredRule): boolean {
  return stateful?.kind !== 'aggregate' || stateful.windowMs !== undefined;
}
