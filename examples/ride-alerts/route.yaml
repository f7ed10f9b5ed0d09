# Raises an alert for each ride that has not ended two hours after its start.
apiVersion: streamroute.io/v1alpha1
kind: StreamRoute
metadata:
  name: ride-alerts
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: rides
      topics: [ride-events]
      eventTime: value.time
  rules:
    # A START that was sent twice would wait for a second END.
    - name: once
      dedupe:
        by: toJson([value.rideId, value.type])
        within: 10m
    - name: finished
      from: [once]
      pair:
        by: value.rideId
        left: value.type == 'START'
        right: value.type == 'END'
        within: 2h
        expired: alone
    - name: overdue
      from: [alone]
      when: value.type == 'START'
      map:
        key: value.rideId
        value: "{'rideId': value.rideId, 'driver': value.driver, 'due': timestamp(value.time) + duration('2h')}"
  sinks:
    - name: alerts
      from: [overdue]
      kafka:
        topic: overdue-rides
    - name: history
      from: [finished]
      kafka:
        topic: finished-rides
