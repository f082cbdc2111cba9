# An IBM watsonx Assistant. See docs/backends/watson.md.
#
#   botgate check --config watson.yaml --connect
#   botgate run --config watson.yaml

bots:
  - id: support
    account: "${LP_ACCOUNT}"
    agents:
      - {username: support-bot, password: "${LP_BOT_PASSWORD}"}
    fallback:
      skill: Humans
      message: Let me find a colleague for you.
    backend:
      type: watson
      url: "${WATSON_URL}"             # the instance's service URL
      assistant_id: 3d0f6b52-8c1e-4a97-b5d4-7e2a90c6f318
      environment_id: 9a47c1e0-52bd-4f63-8e0a-d1b3f5c7a264
      api_key: "${WATSON_API_KEY}"
      skill_type: actions              # leave out for a classic dialog skill
      handoff_skill: Parcels           # for a `connect_to_agent` that names no skill
