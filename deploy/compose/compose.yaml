# Run ./configure first: it writes .env, with new passwords. There are no default ones.
name: linewise

x-linewise: &linewise
  image: linewise:local
  pull_policy: never
  restart: unless-stopped
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: &logging
    driver: local

x-plant: &plant
  # The folder and not the file, so that the service sees an editor replace the file.
  type: bind
  source: ${PLANT_FOLDER:?run ./configure first}
  target: /etc/linewise
  read_only: true

services:
  mosquitto:
    image: eclipse-mosquitto:2.0.22
    restart: unless-stopped
    logging: *logging
    entrypoint: [sh, /mosquitto/start-broker]
    environment:
      SERVICE_PASSWORD: ${SERVICE_PASSWORD:?run ./configure first}
      FACTORY_PASSWORD: ${FACTORY_PASSWORD:?run ./configure first}
      PLANNER_PASSWORD: ${PLANNER_PASSWORD:?run ./configure first}
      TWIN_PASSWORD: ${TWIN_PASSWORD:-}
    ports: ["${LISTEN_ON:-127.0.0.1}:1883:1883"]
    tmpfs: [/mosquitto/config]
    volumes:
      - ./start-broker:/mosquitto/start-broker:ro
      - ../mosquitto:/mosquitto/shipped:ro
      - broker:/mosquitto/data

  linewise:
    <<: *linewise
    build: ../..
    command: [serve, "/etc/linewise/${PLANT_FILE:-plant.yaml}"]
    depends_on: [mosquitto]
    environment:
      LINEWISE_BROKER: mqtt://mosquitto:1883
      LINEWISE_BROKER_USERNAME: linewise
      LINEWISE_BROKER_PASSWORD: ${SERVICE_PASSWORD:?run ./configure first}
      LINEWISE_HTTP_TOKEN: ${HTTP_TOKEN:?run ./configure first}
      # The service keeps a simulated factory's time if, and only if, one can log in.
      LINEWISE_FOLLOW_CLOCK: ${TWIN_PASSWORD:+true}
    ports: ["${LISTEN_ON:-127.0.0.1}:8080:8080"]
    stop_grace_period: 30s
    volumes:
      - *plant
      - state:/var/lib/linewise

  twin:
    <<: *linewise
    profiles: [simulation]
    command: [twin, "/etc/linewise/${PLANT_FILE:-plant.yaml}", --http, "0.0.0.0:8080"]
    depends_on:
      linewise: {condition: service_healthy}
    environment:
      LINEWISE_BROKER: mqtt://mosquitto:1883
      LINEWISE_BROKER_USERNAME: twin
      LINEWISE_BROKER_PASSWORD: ${TWIN_PASSWORD:-}
    volumes:
      - *plant

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    logging: *logging
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
    # It has no password, so it stays on loopback.
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ../prometheus:/etc/prometheus:ro
      - metrics:/prometheus

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    logging: *logging
    depends_on: [prometheus]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?run ./configure first}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/floor.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    ports: ["${LISTEN_ON:-127.0.0.1}:3000:3000"]
    volumes:
      - ../grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ../grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ../grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

volumes:
  broker:
  state:
  metrics:
  grafana:
