# yaml-language-server: $schema=../../schemas/test.json
tests:
  - name: the index is the application's, for the day in UTC
    input:
      - value: { app: Search API, time: '2026-01-31T00:30:00+01:00' }
    counts:
      app-search-api-2026.01.30: 1

  - name: the sample input
    input: [{ file: input.jsonl }]
    counts:
      app-checkout-2026.01.30: 1
      app-checkout-2026.01.31: 2
      app-search-api-2026.01.31: 1
    deadLetters:
      - reason: Malformed
