# Every order goes to the topic of its region, and large ones go to review as well.
apiVersion: streamroute.io/v1alpha1
kind: StreamRoute
metadata:
  name: orders
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: orders
      topics: [orders]
  rules:
    - name: large
      when: value.amount >= 1000
  sinks:
    - name: by-region
      from: [orders]
      kafka:
        topic: orders-{slug(value.region)}
    - name: review
      from: [large]
      kafka:
        topic: orders-to-review
