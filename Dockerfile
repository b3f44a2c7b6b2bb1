FROM python:3.11-slim AS build
RUN python -m venv /opt/paifang
WORKDIR /source
COPY requirements.txt .
RUN /opt/paifang/bin/pip install --no-cache-dir -r requirements.txt
COPY . .
RUN /opt/paifang/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim
RUN useradd --uid 10001 --no-create-home --home-dir /var/lib/paifang paifang \
    && install -d -o paifang -g paifang -m 0700 /var/lib/paifang
COPY --from=build /opt/paifang /opt/paifang
ENV PATH=/opt/paifang/bin:$PATH PAIFANG_INSTANCE=/var/lib/paifang
USER 10001
WORKDIR /var/lib/paifang
VOLUME /var/lib/paifang
EXPOSE 8000
HEALTHCHECK --start-period=60s \
    CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz', timeout=5)"]
ENTRYPOINT ["paifang"]
CMD ["serve", "--host", "0.0.0.0"]
