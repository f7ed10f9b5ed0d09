# yaml-language-server: $schema=../../schemas/test.json
tests:
  - name: each line is a record, keyed by its article
    input:
      - value: { id: 9, lines: [{ sku: mug, count: 2, warehouse: north }, { sku: tray, count: 1, warehouse: north }] }
    expect:
      pick-north:
        - { key: mug, value: { order: 9, sku: mug, count: 2 }, headers: { warehouse: north } }
        - { key: tray }
      pick-south: []

  - name: the sample input
    input: [{ file: input.jsonl }]
    counts:
      pick-north: 2
      pick-south: 1
    deadLetters:
      - reason: InvalidDestination
