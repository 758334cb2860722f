FROM node:24-slim AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY tsconfig.json tsconfig.build.json ./
COPY scripts scripts
COPY src src
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:24-slim
ENV NODE_ENV=production HOST=0.0.0.0 PORT=8080 DATA_DIR=/data
WORKDIR /app
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY package.json docker/healthcheck.mjs ./
COPY examples examples
# `docker exec` starts in /app, so `steinerd export FILE` must be able to write there. The sticky bit protects the code.
RUN ln -s /app/dist/cli/main.js /usr/local/bin/steinerd \
  && chown root:node /app && chmod 1775 /app \
  && mkdir /data && chown node:node /data
USER node
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=10s CMD ["node", "/app/healthcheck.mjs"]
ENTRYPOINT ["steinerd"]
CMD ["serve"]
