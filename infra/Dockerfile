# `make images` chooses the base, and fills build/wheels and build/source first.
ARG BASE=python:3.11-slim

# The wheels and pip stay behind in this stage. It runs again only if the dependencies change.
FROM $BASE AS libraries
COPY build/wheels /wheels
COPY pyproject.toml /src/
# An editable install of two empty packages, whose source the next stage brings.
RUN cd /src \
    && mkdir -p services/tieline shared/tieline_shared \
    && touch README.md services/tieline/__init__.py shared/tieline_shared/__init__.py \
    && python3 -m venv --without-pip /venv \
    && /venv/bin/python "$(echo /wheels/pip-*.whl)/pip" install \
        --no-index --find-links /wheels --no-cache-dir --no-compile --editable . \
    && cd /venv/lib/python3*/site-packages \
    && find numpy pandas pyomo scipy -type d -name tests -prune -exec rm -r {} + \
    && rm -rf plotly/labextension plotly/package_data/widgetbundle.js \
    && /venv/bin/python -m compileall -q -j 0 .

FROM $BASE
COPY infra/with-plugins.sh /usr/local/bin/with-plugins
RUN chmod 755 /usr/local/bin/with-plugins \
    && useradd --uid 10001 tieline \
    && install -d -o tieline /home/tieline
ENV PATH=/venv/bin:/usr/local/bin:/usr/bin:/bin LANG=C.UTF-8
WORKDIR /home/tieline
USER 10001
CMD ["tieline", "--help"]
COPY --from=libraries /venv /venv

# Keep this one step, and the last: on some engines each step reads the whole image again.
COPY build/source /src
