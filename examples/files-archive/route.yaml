# Every payment is archived by day and shop, and refunds also go to a CSV report that is safe to open in a spreadsheet.
apiVersion: streamroute.io/v1alpha1
kind: StreamRoute
metadata:
  name: files-archive
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: payments
      topics: [payments]
  rules:
    - name: refunds
      when: value.amount < 0
  sinks:
    - name: archive
      from: [payments]
      files:
        claimName: archive
        path: payments/day={value.day}/shop={slug(value.shop)}
        compression: gzip
    - name: report
      from: [refunds]
      files:
        claimName: archive
        path: refunds
        format: csv
        columns:
          - { name: id, value: value.id }
          - { name: amount, value: value.amount }
          - { name: note, value: 'value.?note' }
        roll: { age: 1h, idle: 1h }
