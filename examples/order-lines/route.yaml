# forEach makes one record for each line of an order. The sink sees what the map made.
apiVersion: streamroute.io/v1alpha1
kind: StreamRoute
metadata:
  name: order-lines
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: orders
      topics: [orders]
  rules:
    - name: lines
      forEach: value.lines
      map:
        key: item.sku
        value: "{'order': value.id, 'sku': item.sku, 'count': item.count}"
        headers:
          warehouse: item.warehouse
  sinks:
    - name: picking
      from: [lines]
      allow: [pick-(north|south)]
      kafka:
        topic: pick-{headers.warehouse}
