# Keeps the taxi rides that start and end in New York City. ../taxi-speed reads what this writes.
apiVersion: streamroute.io/v1alpha1
kind: StreamRoute
metadata:
  name: taxi-cleanse
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: rides
      topics: [rides]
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
    # A missing coordinate reads as 0, which is outside the city too.
    - name: in-nyc
      when: >-
        [value.startLon, value.endLon].all(lon, lon >= -74.05 && lon <= -73.7) &&
        [value.startLat, value.endLat].all(lat, lat >= 40.5 && lat <= 41.0)
  sinks:
    - name: cleansed
      from: [in-nyc]
      kafka:
        topic: cleansedRides
