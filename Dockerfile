# docs/deployment.md describes this image. tests/deploy/test_image.py carries out these steps.

FROM python:3.11-slim-bookworm AS base
# Kernels compiled for a generic CPU load on every other, so the image never compiles at a start.
ENV PATH=/opt/linewise/bin:$PATH \
    NUMBA_CPU_NAME=generic

FROM base AS build
WORKDIR /usr/src/linewise
COPY pyproject.toml constraints.txt README.md ./
COPY service service
COPY simulator simulator
RUN python -m venv --without-pip /opt/linewise \
 && pip --python /opt/linewise/bin/python install --no-cache-dir -c constraints.txt . \
 && NUMBA_CACHE_DIR=/opt/linewise/kernels \
    /opt/linewise/bin/python -c \
    "from linewise.solvers import warm_up; warm_up(); warm_up(programs=True)"
COPY deploy/image/start deploy/image/healthcheck /opt/linewise/bin/
RUN chmod 755 /opt/linewise/bin/start /opt/linewise/bin/healthcheck

FROM base
# Group 0 is for platforms that choose the user id themselves.
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /var/lib/linewise linewise \
 && install -d -m 770 -o 10001 -g 0 /var/lib/linewise
COPY --from=build /opt/linewise /opt/linewise
ENV LINEWISE_HTTP=0.0.0.0:8080 \
    LINEWISE_STATE=/var/lib/linewise \
    NUMBA_CACHE_DIR=/tmp/linewise-kernels \
    PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /var/lib/linewise
VOLUME /var/lib/linewise
EXPOSE 8080
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s CMD ["healthcheck"]
ENTRYPOINT ["start"]
CMD ["serve", "/etc/linewise/plant.yaml"]
