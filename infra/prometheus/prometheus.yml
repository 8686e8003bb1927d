scrape_configs:
  - job_name: tieline
    scrape_interval: 5s
    # Compose's DNS gives one address for each replica.
    dns_sd_configs:
      - names: [national, regional, provincial, agent, settlement, runs]
        type: A
        port: 9100
        refresh_interval: 5s
    relabel_configs:
      - source_labels: [__meta_dns_name]
        target_label: service
