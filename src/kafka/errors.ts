import { errorCodes } from './kafkajs.ts';

export const Code = {
  offsetOutOfRange: 1,
  unknownTopic: 3,
  leaderNotAvailable: 5,
  messageTooLarge: 10,
  coordinatorNotAvailable: 15,
  notCoordinator: 16,
  invalidTopic: 17,
  notEnoughReplicas: 19,
  illegalGeneration: 22,
  inconsistentGroupProtocol: 23,
  unknownMember: 25,
  invalidSessionTimeout: 26,
  rebalanceInProgress: 27,
  topicAuthorizationFailed: 29,
  groupAuthorizationFailed: 30,
  unsupportedSaslMechanism: 33,
  illegalSaslState: 34,
  topicAlreadyExists: 36,
  invalidTransactionTimeout: 50,
  concurrentTransactions: 51,
  transactionalIdAuthorizationFailed: 53,
  operationNotAttempted: 55,
  saslAuthenticationFailed: 58,
  memberIdRequired: 79,
  fencedInstance: 82,
} as const;

/** Codes after which the same request may be sent again, once leaders and coordinators have been looked up anew. */
const RETRIABLE = new Map([
  [3, 'UNKNOWN_TOPIC_OR_PARTITION'],
  [5, 'LEADER_NOT_AVAILABLE'],
  [6, 'NOT_LEADER_OR_FOLLOWER'],
  [7, 'REQUEST_TIMED_OUT'],
  [9, 'REPLICA_NOT_AVAILABLE'],
  [13, 'NETWORK_EXCEPTION'],
  [14, 'COORDINATOR_LOAD_IN_PROGRESS'],
  [15, 'COORDINATOR_NOT_AVAILABLE'],
  [16, 'NOT_COORDINATOR'],
  [19, 'NOT_ENOUGH_REPLICAS'],
  [20, 'NOT_ENOUGH_REPLICAS_AFTER_APPEND'],
  [41, 'NOT_CONTROLLER'],
  [51, 'CONCURRENT_TRANSACTIONS'],
  [55, 'OPERATION_NOT_ATTEMPTED'],
  [56, 'KAFKA_STORAGE_ERROR'],
  [72, 'LISTENER_NOT_FOUND'],
  [74, 'FENCED_LEADER_EPOCH'],
  [75, 'UNKNOWN_LEADER_EPOCH'],
  [78, 'OFFSET_NOT_AVAILABLE'],
  [88, 'UNSTABLE_OFFSET_COMMIT'],
  [89, 'THROTTLING_QUOTA_EXCEEDED'],
  [100, 'UNKNOWN_TOPIC_ID'],
  [103, 'INCONSISTENT_TOPIC_ID'],
]);

const EXPELLED = 'the group went on without this worker, which now joins it again';
const REMEDIES = new Map<number, string>([
  [
    Code.messageTooLarge,
    "grant the Kafka user DescribeConfigs on the topic, if it lacks that, to learn the topic's limit",
  ],
  [Code.illegalGeneration, EXPELLED],
  [Code.unknownMember, EXPELLED],
  [Code.inconsistentGroupProtocol, 'another application is using the group: stop it, or set spec.kafka.group'],
  [Code.invalidSessionTimeout, "give a --session-timeout within the broker's group.min.session.timeout.ms and maximum"],
  [Code.invalidTransactionTimeout, "raise the broker's transaction.max.timeout.ms, or lower commitInterval"],
  [Code.fencedInstance, 'another worker has the same --id: give each its own'],
]);

/** The operation that an action on a topic or a group needs, by the action's verb, where that is not Read. */
const OPERATIONS = new Map([
  ['write', 'Write'],
  ['create', 'Create'],
  ['delete', 'Delete'],
  ['use', 'Read and Write'],
]);

/** Brokers do not say which ACL is missing. */
function missingAcl(code: number, doing: string): string | undefined {
  const grant = `grant the Kafka user ${OPERATIONS.get(doing.split(' ')[0]!) ?? 'Read'} on`;
  if (code === Code.topicAuthorizationFailed) return `${grant} that topic`;
  if (code === Code.groupAuthorizationFailed) return `${grant} the group`;
  if (code === Code.transactionalIdAuthorizationFailed) return 'grant the Kafka user Write on the transactional id';
  return undefined;
}

/** Anything that Kafka, or the way to it, did wrong. Its message stands without a stack. */
export class KafkaError extends Error {
  readonly retriable: boolean;

  constructor(message: string, retriable = false) {
    super(message);
    this.retriable = retriable;
  }
}

/** The request may or may not have taken effect. */
export class ConnectionError extends KafkaError {
  constructor(message: string, retriable = true) {
    super(message, retriable);
  }
}

/** No connection can be made until a person mends a setting, a Secret or the broker. */
export class AccessError extends ConnectionError {
  constructor(message: string) {
    super(message, false);
  }
}

/** The other end hung up so early that it may expect other security settings, or may only be going down. */
export class HangUpError extends ConnectionError {
  readonly before: 'encryption' | 'first answer';

  constructor(message: string, before: HangUpError['before']) {
    super(message);
    this.before = before;
  }
}

/** The broker answered with an error code. */
export class BrokerError extends KafkaError {
  readonly code: number;

  constructor(code: number, doing: string, detail?: string | null) {
    const known = errorCodes.find((entry) => entry.code === code);
    const name = RETRIABLE.get(code) ?? known?.type ?? `error ${code}`;
    const explanation = missingAcl(code, doing) ?? detail ?? REMEDIES.get(code) ?? known?.message;
    super(`cannot ${doing}: ${name}${explanation ? ` (${explanation})` : ''}`, RETRIABLE.has(code));
    this.code = code;
  }
}

/** These topics cannot be written, while the rest of the cluster may be well. */
export class TopicError extends KafkaError {
  readonly topics: readonly string[];

  constructor(topics: readonly string[], message: string) {
    super(message);
    this.topics = topics;
  }
}

export function check(code: number, doing: string, detail?: string | null): void {
  if (code !== 0) throw new BrokerError(code, doing, detail);
}

export function hasCode(error: unknown, ...codes: number[]): boolean {
  return error instanceof BrokerError && codes.includes(error.code);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
