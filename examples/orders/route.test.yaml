# yaml-language-server: $schema=../../schemas/test.json
tests:
  - name: a large order goes to its region and to review
    input:
      - value: { id: 1, region: North America, amount: 1000 }
      - value: { id: 2, region: Europe, amount: 999.99 }
    expect:
      orders-north-america:
        - fields: { id: 1 }
      orders-europe:
        - fields: { id: 2 }
      orders-to-review:
        - value: { id: 1, region: North America, amount: 1000 }

  - name: an order with no region is still reviewed
    input:
      - value: { id: 3, amount: 5000 }
    counts:
      orders-to-review: 1
    deadLetters:
      - { reason: ExpressionFailed, stage: sink/by-region }

  - name: the sample input
    input: [{ file: input.jsonl }]
    counts:
      orders-europe: 3
      orders-north-america: 2
      orders-asia-pacific: 2
      orders-to-review: 2
    deadLetters:
      - reason: Malformed
