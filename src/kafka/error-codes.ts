/** What each of Kafka's error codes leads to. docs/errors.md explains the treatments. */

export type Treatment = 'retry' | 'abort' | 'hold' | 'dead letter' | 'stall' | 'answer';

/** Every code that our requests can be answered with, under Kafka's own name. */
const TABLE: Record<Treatment, Record<string, number>> = {
  // The same request is sent again, once leaders and coordinators have been looked up anew.
  retry: {
    CORRUPT_MESSAGE: 2,
    UNKNOWN_TOPIC_OR_PARTITION: 3,
    LEADER_NOT_AVAILABLE: 5,
    NOT_LEADER_OR_FOLLOWER: 6,
    REQUEST_TIMED_OUT: 7,
    REPLICA_NOT_AVAILABLE: 9,
    NETWORK_EXCEPTION: 13,
    COORDINATOR_LOAD_IN_PROGRESS: 14,
    COORDINATOR_NOT_AVAILABLE: 15,
    NOT_COORDINATOR: 16,
    NOT_ENOUGH_REPLICAS: 19,
    NOT_ENOUGH_REPLICAS_AFTER_APPEND: 20,
    NOT_CONTROLLER: 41,
    CONCURRENT_TRANSACTIONS: 51,
    OPERATION_NOT_ATTEMPTED: 55,
    KAFKA_STORAGE_ERROR: 56,
    FETCH_SESSION_ID_NOT_FOUND: 70,
    INVALID_FETCH_SESSION_EPOCH: 71,
    LISTENER_NOT_FOUND: 72,
    FENCED_LEADER_EPOCH: 74,
    UNKNOWN_LEADER_EPOCH: 75,
    OFFSET_NOT_AVAILABLE: 78,
    UNSTABLE_OFFSET_COMMIT: 88,
    THROTTLING_QUOTA_EXCEEDED: 89,
    UNKNOWN_TOPIC_ID: 100,
    INCONSISTENT_TOPIC_ID: 103,
    FETCH_SESSION_TOPIC_ID_ERROR: 106,
  },
  // The producer epoch or the group generation is spent. A new one starts from the checkpoints.
  abort: {
    UNKNOWN_SERVER_ERROR: -1,
    BROKER_NOT_AVAILABLE: 8,
    ILLEGAL_GENERATION: 22,
    UNKNOWN_MEMBER_ID: 25,
    REBALANCE_IN_PROGRESS: 27,
    INVALID_REQUEST: 42,
    OUT_OF_ORDER_SEQUENCE_NUMBER: 45,
    INVALID_PRODUCER_EPOCH: 47,
    INVALID_TXN_STATE: 48,
    INVALID_PRODUCER_ID_MAPPING: 49,
    TRANSACTION_COORDINATOR_FENCED: 52,
    UNKNOWN_PRODUCER_ID: 59,
    GROUP_ID_NOT_FOUND: 69,
    MEMBER_ID_REQUIRED: 79,
    PRODUCER_FENCED: 90,
    STALE_MEMBER_EPOCH: 113,
    TRANSACTION_ABORTABLE: 120,
  },
  // One topic is at fault, and a new epoch would not cure it. What needs the topic waits, and the rest flows.
  hold: {
    OFFSET_OUT_OF_RANGE: 1,
    INVALID_TOPIC_EXCEPTION: 17,
    INVALID_REQUIRED_ACKS: 21,
    TOPIC_AUTHORIZATION_FAILED: 29,
    INVALID_PARTITIONS: 37,
    INVALID_REPLICATION_FACTOR: 38,
    INVALID_REPLICA_ASSIGNMENT: 39,
    INVALID_CONFIG: 40,
    UNSUPPORTED_FOR_MESSAGE_FORMAT: 43,
    POLICY_VIOLATION: 44,
    TOPIC_DELETION_DISABLED: 73,
    UNSUPPORTED_COMPRESSION_TYPE: 76,
  },
  // Kafka refuses a whole batch for one record. The sink is held until it has read the topic's settings again, by
  // which it then finds that record itself.
  'dead letter': {
    MESSAGE_TOO_LARGE: 10,
    RECORD_LIST_TOO_LARGE: 18,
    INVALID_TIMESTAMP: 32,
    INVALID_RECORD: 87,
  },
  // Nothing can be committed until a person acts.
  stall: {
    OFFSET_METADATA_TOO_LARGE: 12,
    INCONSISTENT_GROUP_PROTOCOL: 23,
    INVALID_GROUP_ID: 24,
    INVALID_SESSION_TIMEOUT: 26,
    INVALID_COMMIT_OFFSET_SIZE: 28,
    GROUP_AUTHORIZATION_FAILED: 30,
    CLUSTER_AUTHORIZATION_FAILED: 31,
    UNSUPPORTED_SASL_MECHANISM: 33,
    ILLEGAL_SASL_STATE: 34,
    UNSUPPORTED_VERSION: 35,
    INVALID_TRANSACTION_TIMEOUT: 50,
    TRANSACTIONAL_ID_AUTHORIZATION_FAILED: 53,
    SASL_AUTHENTICATION_FAILED: 58,
    GROUP_MAX_SIZE_REACHED: 81,
    FENCED_INSTANCE_ID: 82,
    PRINCIPAL_DESERIALIZATION_FAILURE: 97,
  },
  // No failure: the caller acts on it.
  answer: {
    TOPIC_ALREADY_EXISTS: 36,
    DUPLICATE_SEQUENCE_NUMBER: 46,
    NON_EMPTY_GROUP: 68,
  },
};

export const ERROR_CODES: ReadonlyMap<number, { readonly name: string; readonly treatment: Treatment }> = new Map(
  Object.entries(TABLE).flatMap(([treatment, codes]) =>
    Object.entries(codes).map(([name, code]) => [code, { name, treatment: treatment as Treatment }] as const),
  ),
);

/** A code from a later Kafka aborts, which is safe whatever it means. */
export function treatmentOf(code: number): Treatment {
  return ERROR_CODES.get(code)?.treatment ?? 'abort';
}
