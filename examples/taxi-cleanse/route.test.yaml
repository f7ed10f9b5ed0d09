# yaml-language-server: $schema=../../schemas/test.json
tests:
  - name: a ride that leaves the city is dropped
    input:
      - value: 1,2026-03-02 08:00:00,START,-73.99,40.73,-73.97,40.77,1,
      - value: 2,2026-03-02 08:00:00,START,-73.99,40.73,-74.18,40.69,1,
    expect:
      cleansedRides:
        - value: 1,2026-03-02 08:00:00,START,-73.99,40.73,-73.97,40.77,1,

  - name: the sample input
    input: [{ file: input.csv }]
    counts:
      cleansedRides: 11
    deadLetters:
      - reason: Malformed
