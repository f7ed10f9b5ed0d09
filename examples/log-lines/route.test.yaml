# yaml-language-server: $schema=../../schemas/test.json
tests:
  - name: an error is printed too
    input:
      - value: Mailer FATAL disk full
      - value: mailer INFO no ERROR here
    counts:
      logs-mailer: 2
    expect:
      console:stdout:
        - value: Mailer FATAL disk full

  - name: the sample input
    input: [{ file: input.txt }]
    counts:
      logs-checkout: 2
      logs-search: 2
      logs-mailer: 1
      stdout: 1
