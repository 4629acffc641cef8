# For compose.yaml. The demo's clock is fast, and its halts are over in seconds; beside a real market 15s will do.
global:
  scrape_interval: 1s
  evaluation_interval: 5s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: limitgate
    static_configs:
      - targets: ["gateway:9880"]
