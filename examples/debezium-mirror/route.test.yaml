# yaml-language-server: $schema=../../schemas/test.json
tests:
  - name: a delete carries the old row, and its tombstone is dropped
    input:
      - value: { op: d, before: { id: 11 }, after: null, source: { table: orders } }
      - { key: '11', value: null }
    expect:
      orders:
        - { value: { id: 11 }, headers: { op: d } }

  - name: the sample input
    input: [{ file: input.jsonl }]
    counts:
      customers: 3
      orders: 4
