# Every rule of an agent bot, in front of a Custom Endpoint service. See docs/rules.md.
#
#   botgate check --config rules.yaml
#   botgate run --config rules.yaml

bots:
  - id: support
    account: "${LP_ACCOUNT}"
    agents:
      - {username: support-bot, password: "${LP_BOT_PASSWORD}"}
    fallback:
      skill: Humans
      message: Let me find a colleague for you.
    rules:
      combine: {max_messages: 5, wait: 2s, typing_wait: 10s, max_wait: 30s}
      escalate:
        after_misses: 3
        fallback_intents: [Unknown]
        min_confidence: 0.4
        phrases: [real person, human agent]
      idle:
        after: 10m
        warning: Are you still there?
        close_after: 5m
        close_message: I am closing this conversation. Write again any time.
      authorization:
        url: https://accounts.example.com/may-chat
        signing_secret: "${GATE_SECRET}"
        message: Please log in first.
      handover_summary: {note: true}
      handover_in: {max_messages: 50, file_links: true}
    backend:
      type: custom-endpoint
      url: https://bots.example.com
      bot_id: order-bot
      client_id: "${APP_CLIENT_ID}"
      client_secret: "${APP_CLIENT_SECRET}"
