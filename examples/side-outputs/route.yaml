# Several rules read one stream, so a reading may take any number of them, each in its own shape.
apiVersion: streamroute.io/v1alpha1
kind: StreamRoute
metadata:
  name: side-outputs
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: readings
      topics: [readings]
  rules:
    - name: too-warm
      when: value.celsius > 8
      map:
        key: value.fridge
        value: "{'fridge': value.fridge, 'over': value.celsius - 8}"
    - name: low-battery
      when: value.battery < 20
    - name: anonymous
      map:
        set:
          fahrenheit: value.celsius * 9 / 5 + 32
        remove: [owner.phone]
  sinks:
    - name: alerts
      from: [too-warm, low-battery]
      kafka:
        topic: alerts-{stream}
    - name: analytics
      from: [anonymous]
      kafka:
        topic: readings-anonymous
