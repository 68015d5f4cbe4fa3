# From the root of the repository: buildah build -f infra/image/Dockerfile -t zonecut .

# The native packages need glibc.
ARG BASE=docker.io/library/node:24-bookworm-slim

FROM $BASE AS build
WORKDIR /src
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig*.json ./
COPY infra/build infra/build
COPY proto proto
COPY libs libs
COPY apps apps
# The build's bytecode is for this very Node. What pruning leaves is the optional packages: koffi and QUIC.
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM $BASE
LABEL org.opencontainers.image.title=Zonecut \
      org.opencontainers.image.description="A validating recursive DNS resolver" \
      org.opencontainers.image.licenses=Apache-2.0
COPY --from=build /src/node_modules /opt/zonecut/node_modules
COPY --from=build /src/dist /opt/zonecut/dist
COPY LICENSE /opt/zonecut/
COPY infra/image/zonecut.yaml /etc/zonecut/
RUN ln -s /opt/zonecut/dist/zonecut.js /usr/local/bin/zonecut \
    && echo 'zonecut:x:10053:10053::/var/lib/zonecut:/usr/sbin/nologin' >> /etc/passwd \
    && echo 'zonecut:x:10053:' >> /etc/group \
    && install -d -o 10053 -g 10053 -m 0750 /var/lib/zonecut

# A number, so that Kubernetes can tell that it is not root.
USER 10053:10053
ENV ZONECUT_CONFIG=/etc/zonecut/zonecut.yaml HOME=/var/lib/zonecut
VOLUME /var/lib/zonecut
EXPOSE 5300/udp 5300/tcp 8053/tcp
ENTRYPOINT ["zonecut"]
CMD ["run"]
