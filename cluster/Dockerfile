# An image for KubeRay's head and workers. It has never been built or tried on Kubernetes.
# From the project's folder: docker build --file cluster/Dockerfile --tag YOUR_IMAGE .
FROM python:3.11-slim

# gcc builds the two short cuts in C, LightGBM needs libgomp, and KubeRay's probes call wget.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends gcc libc6-dev libgomp1 wget \
    && rm -rf /var/lib/apt/lists/*

WORKDIR /opt/raysys
COPY pyproject.toml README.md ./
COPY cluster/constraints.txt cluster/
COPY raysys raysys
COPY jobs jobs
RUN pip install --no-cache-dir --constraint cluster/constraints.txt .
