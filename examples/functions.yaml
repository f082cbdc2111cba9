# A LivePerson Function as the bot. See docs/backends/functions.md.
#
#   botgate check --config functions.yaml --connect
#   botgate run --config functions.yaml

bots:
  - id: support
    account: "${LP_ACCOUNT}"
    agents:
      - {username: support-bot, password: "${LP_BOT_PASSWORD}"}
    fallback:
      skill: Humans
      message: Let me find a colleague for you.
    functions:
      client_id: "${LP_FUNCTIONS_CLIENT_ID}"
      client_secret: "${LP_FUNCTIONS_CLIENT_SECRET}"
    backend:
      type: functions
      lambda: 3c9e5a10-7d2b-4f68-b1a4-60e8d7c2f595
