# A Rasa assistant, with `rest:` in its credentials.yml. See docs/backends/rasa.md.
#
#   botgate check --config rasa.yaml --connect
#   botgate run --config rasa.yaml

bots:
  - id: support
    account: "${LP_ACCOUNT}"
    agents:
      - {username: support-bot, password: "${LP_BOT_PASSWORD}"}
    fallback:
      skill: Humans
      message: Let me find a colleague for you.
    backend:
      type: rasa
      url: "${RASA_URL}"               # such as http://127.0.0.1:5005
      # The channel has no authentication of its own. This is for a proxy in front of it.
      header: {name: X-Api-Key, value: "${RASA_PROXY_KEY}"}
