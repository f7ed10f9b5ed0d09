# yaml-language-server: $schema=../../schemas/test.json
tests:
  - name: the halves may come in any order, on any partitions
    input:
      - { partition: 1, value: '1,2026-03-02 08:30:00,END,-73.99,40.73,-73.97,40.77,1,6.0' }
      - { partition: 0, value: '1,2026-03-02 08:00:00,START,-73.99,40.73,-73.97,40.77,1,' }
    expect:
      speeds:
        - value: { rideId: 1, mph: 12 }
    others: Ignore

  - name: the sample input
    input: [{ file: input.csv }]
    counts:
      stdout: 5
      speeds: 5
    deadLetters:
      - reason: Expired
