# Plain text, sent to a topic for each application. A topic is created on its first line.
apiVersion: streamroute.io/v1alpha1
kind: StreamRoute
metadata:
  name: log-lines
spec:
  kafka:
    brokers: [kafka:9092]
  sources:
    - name: lines
      topics: [syslog]
      format: text
  rules:
    - name: errors
      when: value.matches('^\\S+ (ERROR|FATAL) ')
  sinks:
    - name: by-app
      from: [lines]
      kafka:
        topic: logs-{slug(value.split(' ')[0])}
    - name: console
      from: [errors]
      log: {}
