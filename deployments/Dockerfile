# Build from the checkout's root: docker build -f deployments/Dockerfile -t trialflow .
FROM python:3.11-slim
COPY . /source
RUN pip install --no-cache-dir -c /source/constraints.txt '/source[dask,postgres,privacy]' && rm -rf /source
RUN useradd --create-home --uid 1000 trialflow && install -d -o trialflow /data /keys
COPY prefect.yaml /home/trialflow/
USER trialflow
WORKDIR /home/trialflow
ENV DO_NOT_TRACK=1 PREFECT_SERVER_ANALYTICS_ENABLED=false PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false \
    PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT=false TRIALFLOW_KEYS=/keys
CMD ["trialflow", "--help"]
