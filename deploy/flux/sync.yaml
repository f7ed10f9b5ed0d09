# The operator first, since a route cannot be applied before its CRD.
apiVersion: kustomize.toolkit.fluxcd.io/v1
kind: Kustomization
metadata:
  name: streamroute-operator
  namespace: flux-system
spec:
  interval: 10m
  sourceRef: { kind: GitRepository, name: flux-system }
  path: ./deploy/flux/operator
  prune: true
  wait: true
---
apiVersion: kustomize.toolkit.fluxcd.io/v1
kind: Kustomization
metadata:
  name: streamroute-routes
  namespace: flux-system
spec:
  dependsOn:
    - name: streamroute-operator
  interval: 10m
  sourceRef: { kind: GitRepository, name: flux-system }
  # Replace these with the folder of your routes, and their namespace.
  path: ./examples/orders
  targetNamespace: default
  prune: true
  # Ready only when every route is. A Stalled one fails the health check.
  wait: true
  timeout: 5m
