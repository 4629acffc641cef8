apiVersion: 1
providers:
  - name: limitgate
    type: file
    options:
      path: /etc/limitgate/dashboards
