# Every payment is appended to the table of its month, which is created like "payments" when it is first needed.
# schema.sql makes that model.
apiVersion: streamroute.io/v1alpha1
kind: StreamRoute
metadata:
  name: postgres-tables
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: payments
      topics: [payments]
  sinks:
    - name: by-month
      allow: ['payments_20\d\d_\d\d']
      postgres:
        uri: { secretKeyRef: { name: database, key: uri } }
        table: payments_{formatTime(timestamp(value.paid_at), '%Y_%m')}
        like: payments
