# Any image with Node.js 20.19 or later and npm will do.
ARG BASE=node:24-slim

FROM ${BASE} AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig.json rolldown.config.ts ./
COPY src src
RUN npm run build

FROM ${BASE} AS dependencies
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --omit=dev --ignore-scripts --no-audit --no-fund

FROM ${BASE}
WORKDIR /app
COPY --from=dependencies /app/node_modules node_modules
COPY package.json LICENSE ./
COPY bin bin
COPY crds crds
COPY --from=build /app/dist dist
ENV NODE_ENV=production
# Left to adjust this by itself, glibc keeps the memory of large buffers after they are freed.
ENV MALLOC_MMAP_THRESHOLD_=131072
# A number, because the kubelet cannot tell from a name that runAsNonRoot holds.
USER 1000:1000
ENTRYPOINT ["node", "/app/bin/streamroute.js"]
