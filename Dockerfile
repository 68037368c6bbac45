ARG BUILD_IMAGE=docker.io/library/rust:1.95-bookworm
ARG RUNTIME_IMAGE=docker.io/library/debian:bookworm-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked --bin pursuit

FROM ${RUNTIME_IMAGE}
RUN useradd --system --uid 10001 --user-group --home-dir /data pursuit && install -d -o pursuit -g pursuit /data
COPY --from=build /source/target/release/pursuit /usr/local/bin/pursuit
USER 10001
ENV PURSUIT_LISTEN=0.0.0.0:8080 PURSUIT_DATA_DIR=/data
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=10s CMD ["pursuit", "health"]
ENTRYPOINT ["pursuit"]
# A container listens beyond its own loopback. With PURSUIT_API_KEYS set, requests need a key all the same.
CMD ["serve", "--allow-anonymous"]
