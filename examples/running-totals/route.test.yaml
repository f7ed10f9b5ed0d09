# yaml-language-server: $schema=../../schemas/test.json
tests:
  - name: each high-value product updates its category
    input:
      - value: { category: home, price: 2000 }
      - value: { category: home, price: 1000 }
      - value: { category: home, price: 3000 }
    expect:
      high-value-totals:
        - { key: home, value: { count: 1, total: 2000, average: 2000 } }
        - { key: home, value: { count: 2, total: 5000, average: 2500 } }

  - name: the sample input
    input: [{ file: input.jsonl }]
    counts:
      high-value-totals: 5
    deadLetters:
      - reason: ExpressionFailed
