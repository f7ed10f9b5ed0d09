import type { Route } from './route.ts';

export function groupOf({ metadata, spec }: Route): string {
  return spec.kafka.group ?? `streamroute.${metadata.namespace ?? 'default'}.${metadata.name}`;
}

export function deadLetterTopicOf(route: Route): string {
  return route.spec.deadLetter.topic ?? `${groupOf(route)}.dead-letters`;
}

export function checkpointTopicOf(route: Route): string {
  return `${groupOf(route)}.checkpoints`;
}

export function redriveTopicOf(route: Route): string {
  return `${groupOf(route)}.redrive`;
}

/** An exact list, because a user's topic may well start with the group's name. */
export function ownTopicsOf(route: Route): string[] {
  return [deadLetterTopicOf(route), checkpointTopicOf(route), redriveTopicOf(route)];
}

/** Kafka's own topics, and those of any route with a default group. */
export function isReservedTopic(topic: string): boolean {
  return topic.startsWith('__') || topic.startsWith('streamroute.');
}
