# A Dialogflow CX agent, with flows or playbooks. See docs/backends/dialogflow.md.
#
#   botgate check --config dialogflow-cx.yaml --connect
#   botgate run --config dialogflow-cx.yaml

bots:
  - id: support
    account: "${LP_ACCOUNT}"
    agents:
      - {username: support-bot, password: "${LP_BOT_PASSWORD}"}
    fallback:
      skill: Humans
      message: Let me find a colleague for you.
    backend:
      type: dialogflow-cx
      # The agent's name is projects/{project}/locations/{location}/agents/{agent}.
      project: parcels-prod
      location: europe-west2
      agent: 6f1c2a9e-3b7d-4e58-a0c4-92d5e8b71f03
      language: en-GB
      # On GKE, `workload_identity: true` can stand in for the key.
      credentials_file: service-account.json
      handoff_skill: Parcels           # for a live-agent handoff that names no skill
      long_text: truncate              # for an agent without a DIALOGFLOW_CHAR_LIMIT handler
