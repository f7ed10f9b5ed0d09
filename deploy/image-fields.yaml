# Written by "npm run generate". Edit src/api, the chart's templates or scripts instead.
images:
  - kind: Deployment
    path: spec/template/metadata/annotations/streamroute.io\/worker-image
