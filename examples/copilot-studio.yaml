# A Copilot Studio agent. See docs/backends/direct-line.md.
bots:
  - id: support
    account: "1234567"
    agents:
      - {username: bot1, password: "${BOT1_PASSWORD}"}
    fallback: {skill: Humans}
    welcome: true  # the agent's Conversation Start topic speaks first
    backend:
      type: direct-line
      # The agent's token endpoint. The region is learnt from the same host.
      token_url: https://example.environment.api.powerplatform.com/powervirtualagents/botsbyschema/my_agent/directline/token?api-version=2022-03-01-preview
      handoff_skill: Billing  # for a handoff that sets no `skill` variable
