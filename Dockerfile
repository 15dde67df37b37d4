FROM python:3.11-slim-bookworm

# Pango and a font with the peso sign, for PDFs.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends \
        fonts-dejavu-core libharfbuzz-subset0 libpango-1.0-0 libpangoft2-1.0-0 \
    && rm -rf /var/lib/apt/lists/*

WORKDIR /usr/src/addcom
COPY requirements.txt ./
RUN pip install --no-cache-dir --requirement requirements.txt
COPY . .
RUN pip install --no-cache-dir --no-deps .

RUN useradd --uid 10001 --create-home addcom \
    && install --directory --owner addcom --group addcom --mode 700 /var/lib/addcom /backups
USER addcom
WORKDIR /var/lib/addcom
ENV ADDCOM_HOME=/var/lib/addcom PYTHONUNBUFFERED=1
VOLUME /var/lib/addcom
EXPOSE 8000
CMD ["addcom", "serve", "--host", "0.0.0.0"]
