import {
  array,
  bool,
  int16,
  int32,
  int64,
  int8,
  nullableArray,
  nullableString,
  string,
  struct,
  topicsOf,
  uuid,
} from './codec.ts';

export const ApiVersions = {
  name: 'ApiVersions',
  key: 18,
  version: 2,
  request: struct({}),
  response: struct({ error: int16, apis: array(struct({ key: int16, min: int16, max: int16 })) }),
};

export const Metadata = {
  name: 'Metadata',
  key: 3,
  version: 12,
  flexible: true,
  request: struct({
    topics: nullableArray(struct({ id: uuid, name: string })),
    autoCreate: bool,
    includeOperations: bool,
  }),
  response: struct({
    throttleMs: int32,
    brokers: array(struct({ id: int32, host: string, port: int32, rack: nullableString })),
    clusterId: nullableString,
    controller: int32,
    topics: array(
      struct({
        error: int16,
        name: string,
        id: uuid,
        internal: bool,
        partitions: array(
          struct({
            error: int16,
            partition: int32,
            leader: int32,
            leaderEpoch: int32,
            replicas: array(int32),
            inSync: array(int32),
            offline: array(int32),
          }),
        ),
        operations: int32,
      }),
    ),
  }),
};

export const FindCoordinator = {
  name: 'FindCoordinator',
  key: 10,
  version: 2,
  request: struct({ key: string, type: int8 }),
  response: struct({ throttleMs: int32, error: int16, message: nullableString, id: int32, host: string, port: int32 }),
};

export const CreateTopics = {
  name: 'CreateTopics',
  key: 19,
  version: 4,
  request: struct({
    topics: array(
      struct({
        name: string,
        partitions: int32,
        replicationFactor: int16,
        assignments: array(struct({ partition: int32, brokers: array(int32) })),
        config: array(struct({ name: string, value: nullableString })),
      }),
    ),
    timeoutMs: int32,
    validateOnly: bool,
  }),
  response: struct({
    throttleMs: int32,
    topics: array(struct({ name: string, error: int16, message: nullableString })),
  }),
};

export const DescribeConfigs = {
  name: 'DescribeConfigs',
  key: 32,
  version: 1,
  request: struct({
    resources: array(struct({ type: int8, name: string, keys: array(string) })),
    includeSynonyms: bool,
  }),
  response: struct({
    throttleMs: int32,
    results: array(
      struct({
        error: int16,
        message: nullableString,
        type: int8,
        name: string,
        config: array(
          struct({
            name: string,
            value: nullableString,
            readOnly: bool,
            source: int8,
            sensitive: bool,
            synonyms: array(struct({ name: string, value: nullableString, source: int8 })),
          }),
        ),
      }),
    ),
  }),
};

export const DeleteTopics = {
  name: 'DeleteTopics',
  key: 20,
  version: 3,
  request: struct({ topics: array(string), timeoutMs: int32 }),
  response: struct({ throttleMs: int32, topics: array(struct({ name: string, error: int16 })) }),
};

export const DeleteRecords = {
  name: 'DeleteRecords',
  key: 21,
  version: 1,
  request: struct({
    topics: topicsOf(struct({ partition: int32, offset: int64 })),
    timeoutMs: int32,
  }),
  response: struct({
    throttleMs: int32,
    topics: topicsOf(struct({ partition: int32, start: int64, error: int16 })),
  }),
};
