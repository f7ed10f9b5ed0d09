# KEDA scales the route of examples/orders, in the namespace default, by the lag of its consumer group.
# The route must have neither autoscale nor replicas.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: orders
  namespace: default
spec:
  scaleTargetRef:
    apiVersion: streamroute.io/v1alpha1
    kind: StreamRoute
    name: orders
  minReplicaCount: 0
  maxReplicaCount: 6
  triggers:
    - type: kafka
      metadata:
        # KEDA connects from its own namespace, so the name is qualified.
        bootstrapServers: kafka.default.svc:9092
        consumerGroup: streamroute.default.orders
        topic: orders
        lagThreshold: '50000'
        offsetResetPolicy: earliest
