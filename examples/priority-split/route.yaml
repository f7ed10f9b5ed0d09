# The first branch that matches takes the event. One that matches none is a dead letter.
apiVersion: streamroute.io/v1alpha1
kind: StreamRoute
metadata:
  name: priority-split
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: events
      topics: [events]
  rules:
    - name: priority
      split:
        - name: critical
          when: value.priority == 'CRITICAL'
        - name: major
          when: value.priority == 'MAJOR'
        - name: minor
          when: value.priority == 'MINOR'
  sinks:
    - name: by-priority
      from: [critical, major, minor]
      kafka:
        topic: events-{stream}
