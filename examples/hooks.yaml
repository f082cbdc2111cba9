# A bot with hooks, LivePerson Functions and lifecycle webhooks. See docs/hooks.md.
bots:
  - id: support
    account: "${LP_ACCOUNT}"
    agents:
      - {username: bot1, password: "${BOT1_PASSWORD}"}
    fallback: {skill: Humans}
    # For the post hook below, and for the bot's INVOKE_FUNCTION action.
    functions:
      client_id: "${FUNCTIONS_CLIENT_ID}"
      client_secret: {file: functions-secret}
    hooks:
      signing_secret: {file: hook-secret}
      # Masks card numbers. If it fails, the message must not reach the bot, so the turn escalates.
      pre: {url: https://hooks.example.com/mask, timeout: 1s}
      post: {lambda: 6f1c0b5e-3d52-4a57-9c0e-1b2a3c4d5e6f, timeout: 2s, on_failure: continue}
      error: {url: https://hooks.example.com/alert}
    webhooks:
      url: https://hooks.example.com/lifecycle
      signing_secret: {file: hook-secret}
      events: [conversation.started, conversation.transferred, conversation.closed]
    backend:
      type: custom-endpoint
      url: https://bots.example.com
      bot_id: order-bot
      client_id: "${APP_CLIENT_ID}"
      client_secret: {file: app-secret}
