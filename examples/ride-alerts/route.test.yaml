# yaml-language-server: $schema=../../schemas/test.json
tests:
  - name: no alert while the ride may still end
    input: &started
      - value: { rideId: 1, type: START, driver: cab-17, time: '2026-03-02T08:00:00Z' }
    until: 2026-03-02T09:59:00Z
    expect:
      overdue-rides: []

  - name: an alert after two hours
    input: *started
    until: 2026-03-02T10:01:00Z
    expect:
      overdue-rides:
        - { key: '1', value: { rideId: 1, driver: cab-17, due: '2026-03-02T10:00:00Z' } }

  - name: the sample input
    input: [{ file: input.jsonl }]
    counts:
      overdue-rides: 2
      finished-rides: 2
