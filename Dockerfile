# docker build -t lsfem . && docker run --rm -v "$PWD:/data" lsfem lsfem-poisson -source 1
FROM debian:13 AS build
COPY . /lsfem
RUN /lsfem/scripts/package

FROM debian:13
COPY --from=build /lsfem/build-package/lsfem_*.deb /tmp/
RUN apt-get update && apt-get install -y --no-install-recommends /tmp/lsfem_*.deb && rm -rf /tmp/*.deb /var/lib/apt/lists/*
ENV OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
WORKDIR /data
