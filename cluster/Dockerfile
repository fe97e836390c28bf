# The image of every pod in rayjob.yaml. Build it from the top of the checkout:
#
#     docker build --file cluster/Dockerfile --tag YOUR_REGISTRY/etpa-dist:0.1.0 .
#
# Its steps after USER are run by the tests, but NO CONTAINER ENGINE HAS BUILT IT. docs/cluster.md has the rest.

# The full image has what the slim one lacks: wget for KubeRay's probes, and libexpat for GDAL.
FROM python:3.11-bookworm
RUN useradd --create-home --uid 1000 etpa
USER 1000
ENV HOME=/home/etpa
ENV PATH=/home/etpa/.etpa/venv/bin:$PATH
ENV PIP_NO_CACHE_DIR=1 RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled
WORKDIR /home/etpa

# With this file in its home, Ray does not query cloud metadata addresses. The folder must be the user's own.
RUN echo '{}' >ray_bootstrap_config.yaml && mkdir -p .etpa/source
COPY --chown=1000 pyproject.toml constraints.txt README.md LICENSE cluster/install.sh .etpa/source/
COPY --chown=1000 etpa_dist .etpa/source/etpa_dist
COPY --chown=1000 configs configs
RUN bash .etpa/source/install.sh ~/.etpa/source
