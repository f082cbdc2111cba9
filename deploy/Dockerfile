# From the repository's root: docker build --file deploy/Dockerfile --tag localhost/botgate:0.1.0 .

FROM docker.io/library/rust:1.95-slim-bookworm AS build
WORKDIR /src
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/src/target \
    cargo build --release --locked --package botgate \
    && install -D target/release/botgate /out/botgate \
    && mkdir /out/data

# The C library and CA certificates, with no shell. Its Debian release must match the builder's.
FROM gcr.io/distroless/cc-debian12:nonroot
LABEL org.opencontainers.image.title="botgate" \
      org.opencontainers.image.description="A gateway between LivePerson messaging and your own bot" \
      org.opencontainers.image.licenses="Apache-2.0"
COPY --from=build /out/botgate /usr/local/bin/botgate
COPY --from=build --chown=65532:65532 /out/data /var/lib/botgate
COPY LICENSE /usr/share/doc/botgate/LICENSE
USER 65532:65532
EXPOSE 9480
ENTRYPOINT ["/usr/local/bin/botgate"]
CMD ["run", "--config", "/etc/botgate/botgate.yaml"]
