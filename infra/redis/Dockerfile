# `make images` chooses the base.
ARG BASE=redis:7.4
FROM $BASE

COPY start.sh /usr/local/bin/start-redis
RUN chmod 755 /usr/local/bin/start-redis && install -d -o redis -g redis /data

USER redis
WORKDIR /data
EXPOSE 6379
ENTRYPOINT []
CMD ["start-redis"]
