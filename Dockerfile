ARG BUILD_IMAGE=docker.io/library/rust:1.95-bookworm
ARG RUNTIME_IMAGE=docker.io/library/debian:bookworm-slim

FROM ${BUILD_IMAGE} AS build
# `dev` builds much sooner, for trying a change to this file.
ARG PROFILE=release
WORKDIR /source
COPY . .
RUN cargo install --locked --path . --profile "$PROFILE" --root /built

FROM ${RUNTIME_IMAGE}
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /data pursuit \
    && install -d -o pursuit -g pursuit /data /arrays
# For TLS to S3 and PostgreSQL.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /built/bin/pursuit /usr/local/bin/pursuit
USER 10001
# Compressed uploads expand into TMPDIR, and the root may be read-only.
ENV PURSUIT_LISTEN=0.0.0.0:8080 PURSUIT_DATA_DIR=/data TMPDIR=/data
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=10s CMD ["pursuit", "health"]
ENTRYPOINT ["pursuit"]
# A container listens beyond its own loopback. With PURSUIT_API_KEYS set, requests need a key all the same.
CMD ["serve", "--allow-anonymous"]
