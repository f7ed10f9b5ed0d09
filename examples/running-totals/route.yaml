# Each product over 1,000 updates the count, total and average price of its category.
apiVersion: streamroute.io/v1alpha1
kind: StreamRoute
metadata:
  name: running-totals
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: products
      topics: [products]
  rules:
    - name: high-value
      when: value.price > 1000
      aggregate:
        by: value.category
        fields:
          count: count()
          total: sum(value.price)
          average: avg(value.price)
  sinks:
    # The key is the category, so a compacted topic keeps the latest figures of each.
    - name: totals
      from: [high-value]
      kafka:
        topic: high-value-totals
        create:
          config:
            cleanup.policy: compact
