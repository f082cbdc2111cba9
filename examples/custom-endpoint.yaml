# A service that implements LivePerson's Custom Endpoint API. See docs/backends/custom-endpoint.md.
#
#   botgate check --config custom-endpoint.yaml --connect
#   botgate run --config custom-endpoint.yaml

bots:
  - id: support
    account: "${LP_ACCOUNT}"
    agents:
      - {username: support-bot, password: "${LP_BOT_PASSWORD}"}
    fallback:
      skill: Humans
      message: Let me find a colleague for you.
    backend:
      type: custom-endpoint
      url: https://bots.example.com    # everything before /v1/bots
      bot_id: order-bot
      environment: production
      # A LivePerson app installation with the client_credentials grant.
      client_id: "${APP_CLIENT_ID}"
      client_secret: "${APP_CLIENT_SECRET}"
