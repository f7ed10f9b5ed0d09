# Installs the chart from a copy of charts/streamroute in the repository that Flux was bootstrapped with.
apiVersion: v1
kind: Namespace
metadata:
  name: streamroute-system
  labels:
    pod-security.kubernetes.io/enforce: restricted
---
apiVersion: helm.toolkit.fluxcd.io/v2
kind: HelmRelease
metadata:
  name: streamroute
  namespace: streamroute-system
spec:
  interval: 10m
  chart:
    spec:
      chart: ./charts/streamroute
      sourceRef: { kind: GitRepository, name: flux-system, namespace: flux-system }
  driftDetection:
    mode: enabled
  values:
    image:
      # Replace this with where you pushed the image.
      repository: streamroute
    replicaCount: 2
