# A Dialogflow ES agent. See docs/backends/dialogflow.md.
#
#   botgate check --config dialogflow-es.yaml --connect
#   botgate run --config dialogflow-es.yaml

bots:
  - id: support
    account: "${LP_ACCOUNT}"
    agents:
      - {username: support-bot, password: "${LP_BOT_PASSWORD}"}
    fallback:
      skill: Humans
      message: Let me find a colleague for you.
    backend:
      type: dialogflow-es
      project: parcels-prod            # the project's id, not its display name
      location: europe-west2           # leave out for a global agent
      environment: production          # leave out for the draft
      language: en-GB
      credentials_file: service-account.json
      requests_per_minute: 170         # just under the project's quota
