# STUDY=/path/of/a/study POSTGRES_PASSWORD=... PREFECT_AUTH=name:password docker compose -f deployments/compose.yaml up
# For more workers, add --scale worker=3. The password goes into URLs, so keep it to letters and digits.
name: trialflow

x-trialflow: &trialflow
  image: trialflow
  build: {context: .., dockerfile: deployments/Dockerfile}
  restart: unless-stopped
  volumes: ["${STUDY:?}:/data", "keys:/keys"]
  environment:
    PREFECT_API_URL: http://prefect:4200/api
    PREFECT_API_AUTH_STRING: ${PREFECT_AUTH:?}
    TRIALFLOW_FOLDER: /data
    TRIALFLOW_RECORDS_URL: postgresql://trialflow:${POSTGRES_PASSWORD:?}@postgres/trialflow

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment: {POSTGRES_USER: trialflow, POSTGRES_PASSWORD: "${POSTGRES_PASSWORD:?}"}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck: {test: [CMD, pg_isready, -h, localhost, -U, trialflow], interval: 5s, retries: 20}

  prefect:
    <<: *trialflow
    command: prefect server start --host 0.0.0.0
    volumes: []
    environment:
      PREFECT_API_DATABASE_CONNECTION_URL: postgresql+asyncpg://trialflow:${POSTGRES_PASSWORD:?}@postgres/trialflow
      PREFECT_SERVER_API_AUTH_STRING: ${PREFECT_AUTH:?}
      PREFECT_UI_API_URL: http://127.0.0.1:4200/api
      PREFECT_SERVER_UI_STATIC_DIRECTORY: /home/trialflow/ui
    ports: ["127.0.0.1:4200:4200"]
    depends_on: {postgres: {condition: service_healthy}}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://localhost:4200/api/health')"]
      interval: 5s
      retries: 40

  deploy:
    <<: *trialflow
    command: sh -c "prefect work-pool create local --type process --overwrite && prefect --no-prompt deploy --all"
    restart: "no"
    depends_on: {prefect: {condition: service_healthy}}

  worker:
    <<: *trialflow
    command: prefect worker start --pool local
    depends_on: {deploy: {condition: service_completed_successfully}}

  dashboard:
    <<: *trialflow
    command: trialflow serve /data/results --host 0.0.0.0 --port 8000
    ports: ["127.0.0.1:8000:8000"]
    depends_on: {prefect: {condition: service_healthy}}

volumes:
  database:
  keys:
