# The full image has the compiler that SQLite needs where no prebuilt binary can be fetched.
FROM node:22-bookworm AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
# Without scripts, since our own `prepare` needs the source, and this layer should outlast changes to it.
RUN npm ci --ignore-scripts && npm rebuild better-sqlite3
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
ENV NODE_ENV=production
COPY --from=build /app/node_modules /app/node_modules
COPY --from=build /app/dist /app/dist
COPY package.json LICENSE /app/
COPY config /app/config
COPY docs /app/docs
COPY templates /app/templates
RUN chmod +x /app/dist/src/cli/main.js \
  && ln -s /app/dist/src/cli/main.js /usr/local/bin/worldgate \
  && install -d -o node -g node /config /data

USER node
# A worldgate.yaml mounted here is found by itself. Without one, the sandbox runs.
WORKDIR /config
VOLUME /data
EXPOSE 8787
HEALTHCHECK --interval=30s --timeout=5s --start-period=30s \
  CMD ["node", "-e", "fetch('http://127.0.0.1:8787/healthz').then((reply) => process.exit(reply.ok ? 0 : 1), () => process.exit(1))"]
ENTRYPOINT ["worldgate"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8787", "--data", "/data"]
