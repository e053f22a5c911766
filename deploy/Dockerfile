# A cassferry worker. Build it from the repository's root: docker build -f deploy/Dockerfile -t cassferry .

# Debian and not Alpine: Temporal's worker needs glibc.
FROM node:22-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund && chmod 755 dist/scripts/cassferry.js

FROM node:22-bookworm-slim
# Temporal's worker reads the system's certificates even without TLS.
# OpenShift runs a container as any user of group 0, so that group owns the scratch folder.
RUN apt-get update \
 && apt-get install --yes --no-install-recommends ca-certificates \
 && rm -rf /var/lib/apt/lists/* \
 && install -d -g 0 -m 770 /scratch \
 && ln -s /app/dist/scripts/cassferry.js /usr/local/bin/cassferry
COPY --from=build /app/package.json /app/LICENSE /app/
COPY --from=build /app/node_modules /app/node_modules
COPY --from=build /app/dist /app/dist
ENV NODE_ENV=production HOME=/tmp CASSFERRY_SCRATCH=/scratch
WORKDIR /scratch
USER 1001:0
EXPOSE 9464
ENTRYPOINT ["cassferry"]
CMD ["worker", "--connections", "/etc/cassferry/connections.yaml", "--listen", "0.0.0.0:9464"]
