# yaml-language-server: $schema=../../schemas/test.json
tests:
  - name: an unknown priority is a dead letter
    input:
      - value: { priority: critical }
    expect:
      events-critical: []
    deadLetters:
      - { reason: NoMatch, stage: rule/priority }

  - name: the sample input
    input: [{ file: input.jsonl }]
    counts:
      events-critical: 2
      events-major: 1
      events-minor: 2
    deadLetters:
      - reason: NoMatch
