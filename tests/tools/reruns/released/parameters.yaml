format_version: 1
loading: 0.25
surplus: 1.2e1
paths: 100
