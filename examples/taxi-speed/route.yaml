# Pairs the START and END of each ride that ../taxi-cleanse kept, and gives its average speed.
# Rides under way are kept in Kafka, so after a restart it resumes where it stopped.
apiVersion: streamroute.io/v1alpha1
kind: StreamRoute
metadata:
  name: taxi-speed
spec:
  kafka:
    brokers: [kafka:9092]
    group: rideSpeedGroup
  sources:
    - name: rides
      topics: [cleansedRides]
      eventTime: value.time
      format: csv
      csv:
        columns:
          - { name: rideId, type: int }
          - { name: time, type: timestamp }
          - { name: type }
          - { name: startLon, type: double, default: '0' }
          - { name: startLat, type: double, default: '0' }
          - { name: endLon, type: double, default: '0' }
          - { name: endLat, type: double, default: '0' }
          - { name: passengers, type: int }
          - { name: miles, type: double }
  rules:
    # An event that is still alone after two hours becomes a dead letter. A ride that took no time has no speed.
    - name: speeds
      pair:
        by: value.rideId
        left: value.type == 'START'
        right: value.type == 'END'
        within: 2h
      map:
        value: >-
          {'rideId': value.left.rideId,
           'mph': value.right.time == value.left.time ? null
             : value.right.miles * 3600 / (value.right.time - value.left.time).getSeconds()}
  # Keep either sink, or both.
  sinks:
    - name: console
      from: [speeds]
      log: {}
    - name: report
      from: [speeds]
      files:
        claimName: reports
        path: speeds
