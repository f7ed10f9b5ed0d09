# Keeps a copy of each table that Debezium captures. Its events are JSON without schemas, and its decimals are strings
# (decimal.handling.mode=string). schema.sql makes the copies.
apiVersion: streamroute.io/v1alpha1
kind: StreamRoute
metadata:
  name: debezium-mirror
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: changes
      topicPattern: shop\.public\..+
  rules:
    # The tombstone after a deletion says nothing new. A truncation names no row, and becomes a dead letter.
    - name: rows
      when: '!tombstone'
      map:
        value: "value.op == 'd' ? value.before : value.after"
        headers:
          table: value.source.table
          op: value.op
  sinks:
    - name: mirror
      from: [rows]
      postgres:
        uri: { secretKeyRef: { name: database, key: uri } }
        schema: mirror
        table: '{headers.table}'
        key: [id]
        deleteWhen: headers.op == 'd'
