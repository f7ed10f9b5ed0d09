# Each application's logs go to an index of their own for each day. A line that is not a JSON object is a dead letter.
apiVersion: streamroute.io/v1alpha1
kind: StreamRoute
metadata:
  name: logs
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: logs
      topics: [logs]
  sinks:
    - name: search
      elasticsearch:
        urls: [https://search:9200]
        ca: { secretKeyRef: { name: search-certs, key: ca.crt } }
        apiKey: { secretKeyRef: { name: search-writer, key: api-key } }
        index: app-{slug(value.app)}-{formatTime(timestamp(value.time), '%Y.%m.%d')}
