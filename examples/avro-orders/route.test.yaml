# yaml-language-server: $schema=../../schemas/test.json
tests:
  - name: a large order is summed up, with its exact amount
    input:
      - value: { id: 7, region: US, amount: 12345678901234567.89, placedAt: !!timestamp 2026-03-02T23:59:59Z }
    expect:
      orders-us:
        - fields: { id: 7 }
      orders-to-review:
        - value: { id: 7, amount: 12345678901234567.89, day: '2026-03-02' }

  - name: the sample input
    input: [{ file: input.avro }]
    counts:
      orders-eu: 2
      orders-us: 1
      orders-to-review: 1
