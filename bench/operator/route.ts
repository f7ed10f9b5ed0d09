import { API_VERSION, KIND } from '../../src/api/route.ts';
import type { ObjectName } from '../../src/kubernetes/resource.ts';

/** Three rules and three sinks, each route with expressions of its own, and no worker. */
export function routeNamed(metadata: ObjectName, when = 'value.total > 100') {
  const { name } = metadata;
  const rules = [
    { name: 'large', when },
    { name: 'own', when: `value.tenant == "${name}" && value.country in ["DE", "FR"]` },
    { name: 'marked', when: `value.note.matches("^${name}-[0-9]+")` },
  ];
  const sinks = rules.map((rule) => ({
    name: `to-${rule.name}`,
    from: [rule.name],
    kafka: { topic: `${name}.${rule.name}` },
  }));
  const spec = {
    replicas: 0,
    kafka: { brokers: ['127.0.0.1:1'] },
    sources: [{ name: 'in', topics: [name] }],
    rules,
    sinks,
  };
  return { apiVersion: API_VERSION, kind: KIND, metadata, spec };
}
