FROM python:3.11-slim-bookworm AS build
RUN python -m venv /opt/limitgate
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY config config
COPY kernels kernels
COPY gateway gateway
RUN /opt/limitgate/bin/pip install --no-cache-dir ".[cluster]"

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --create-home limitgate \
    && install -d -m 700 -o limitgate -g limitgate /data /var/cache/limitgate
COPY --from=build /opt/limitgate /opt/limitgate
ENV PATH=/opt/limitgate/bin:$PATH LIMITGATE_CACHE_DIR=/var/cache/limitgate
USER 10001
WORKDIR /home/limitgate
# The kernels are compiled for the CPU that builds the image. On another model, a container compiles them as it starts.
RUN python -c "from gateway.app.process import warm; warm()"
VOLUME /data
EXPOSE 9878 9879 9880
HEALTHCHECK --interval=10s --timeout=5s --start-period=180s CMD ["sh", "-c", "limitgate ctl health || exit 1"]
ENTRYPOINT ["limitgate"]
CMD ["serve", "--host", "0.0.0.0", "--data", "/data", "--config", "/etc/limitgate/config.toml"]
