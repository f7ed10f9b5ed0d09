apiVersion: v2
name: streamroute
description: A Kubernetes operator that routes Kafka records by content, exactly once
type: application
version: 0.1.0
appVersion: 0.1.0
keywords: [kafka, operator, routing, streaming]
