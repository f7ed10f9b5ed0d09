# yaml-language-server: $schema=../../schemas/test.json
tests:
  - name: a long id keeps its digits
    input:
      - value: { id: 9007199254740993, paid_at: '2030-05-01T00:00:00Z' }
    expect:
      payments_2030_05:
        - fields: { id: 9007199254740993 }

  - name: the sample input
    input: [{ file: input.jsonl }]
    counts:
      payments_2030_01: 2
      payments_2030_02: 1
    deadLetters:
      - reason: InvalidDestination
