# yaml-language-server: $schema=../../schemas/test.json
tests:
  - name: only refunds are in the report
    input:
      - value: { id: 1, day: '2026-03-01', shop: Harbour, amount: 5 }
      - value: { id: 2, day: '2026-03-01', shop: Harbour, amount: -5 }
    counts:
      payments/day=2026-03-01/shop=harbour: 2
    never:
      refunds:
        - fields: { id: 1 }

  - name: the sample input
    input: [{ file: input.jsonl }]
    counts:
      payments/day=2026-03-01/shop=north-end: 2
      payments/day=2026-03-01/shop=harbour: 1
      payments/day=2026-03-02/shop=harbour: 1
      refunds: 2
    deadLetters:
      - reason: InvalidDestination
