# Written by "npm run generate". Edit src/api, the chart's templates or scripts instead.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - install.yaml
configurations:
  - image-fields.yaml
