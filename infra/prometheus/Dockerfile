# `make images` chooses the base.
ARG BASE=prom/prometheus:v3.5.0
FROM $BASE

USER root
COPY prometheus.yml /etc/prometheus/prometheus.yml
RUN chmod 644 /etc/prometheus/prometheus.yml && mkdir -p /prometheus && chown nobody /prometheus

USER nobody
EXPOSE 9090
ENTRYPOINT ["prometheus"]
CMD ["--config.file=/etc/prometheus/prometheus.yml", "--storage.tsdb.path=/prometheus"]
