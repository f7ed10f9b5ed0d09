# Avro orders go on to their region's topic as they are. Large ones are also summed up in JSON.
apiVersion: streamroute.io/v1alpha1
kind: StreamRoute
metadata:
  name: avro-orders
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: orders
      topics: [orders]
      format: avro
      schemaRegistry:
        url: http://registry:8081
  rules:
    - name: large
      when: value.amount >= 1000
      map:
        value: "{'id': value.id, 'amount': value.amount, 'day': formatTime(value.placedAt, '%F')}"
  sinks:
    - name: by-region
      from: [orders]
      kafka:
        topic: orders-{slug(value.region)}
    - name: review
      from: [large]
      kafka:
        topic: orders-to-review
