# A Bot Framework bot. See docs/backends/direct-line.md.
bots:
  - id: support
    account: "1234567"
    agents:
      - {username: bot1, password: "${BOT1_PASSWORD}"}
    fallback: {skill: Humans}
    backend:
      type: direct-line
      secret: "${DIRECT_LINE_SECRET}"
      region: europe  # where the bot is registered: global (the default), europe or india
      locale: en-GB
