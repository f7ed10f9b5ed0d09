import { array, bytes, int16, int32, int64, int8, nullableString, string, struct, topicsOf, uuid } from './codec.ts';

export const READ_UNCOMMITTED = 0;
export const READ_COMMITTED = 1;

export const Produce = {
  name: 'Produce',
  key: 0,
  version: 8,
  request: struct({
    transactionalId: nullableString,
    acks: int16,
    timeoutMs: int32,
    topics: topicsOf(struct({ partition: int32, records: bytes })),
  }),
  response: struct({
    topics: topicsOf(
      struct({
        partition: int32,
        error: int16,
        baseOffset: int64,
        appendTime: int64,
        logStart: int64,
        recordErrors: array(struct({ index: int32, message: nullableString })),
        message: nullableString,
      }),
    ),
    throttleMs: int32,
  }),
};

/** Version 13 names topics by id and checks `lastEpoch`, so the broker itself notices re-creation and truncation. */
export const Fetch = {
  name: 'Fetch',
  key: 1,
  version: 13,
  flexible: true,
  request: struct({
    replicaId: int32,
    maxWaitMs: int32,
    minBytes: int32,
    maxBytes: int32,
    isolation: int8,
    sessionId: int32,
    sessionEpoch: int32,
    topics: array(
      struct({
        id: uuid,
        partitions: array(
          struct({
            partition: int32,
            leaderEpoch: int32,
            offset: int64,
            lastEpoch: int32,
            logStart: int64,
            maxBytes: int32,
          }),
        ),
      }),
    ),
    forgotten: array(struct({ id: uuid, partitions: array(int32) })),
    rack: string,
  }),
  response: struct({
    throttleMs: int32,
    error: int16,
    sessionId: int32,
    topics: array(
      struct({
        id: uuid,
        partitions: array(
          struct(
            {
              partition: int32,
              error: int16,
              highWatermark: int64,
              lastStable: int64,
              logStart: int64,
              aborted: array(struct({ producerId: int64, firstOffset: int64 })),
              preferredReplica: int32,
              records: bytes,
            },
            { diverging: struct({ epoch: int32, endOffset: int64 }) },
          ),
        ),
      }),
    ),
  }),
};

export const ListOffsets = {
  name: 'ListOffsets',
  key: 2,
  version: 5,
  request: struct({
    replicaId: int32,
    isolation: int8,
    topics: topicsOf(struct({ partition: int32, leaderEpoch: int32, timestamp: int64 })),
  }),
  response: struct({
    throttleMs: int32,
    topics: topicsOf(struct({ partition: int32, error: int16, timestamp: int64, offset: int64, leaderEpoch: int32 })),
  }),
};
