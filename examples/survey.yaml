# A bot that serves post-conversation surveys. See "Survey bots" in docs/rules.md.
#
#   botgate run --config survey.yaml

bots:
  - id: survey
    account: "${LP_ACCOUNT}"
    agents:
      - {username: survey-bot, password: "${LP_BOT_PASSWORD}"}
    rules:
      survey:
        app_id: "${SURVEY_APP_ID}"
        error_message: Sorry, we cannot take your feedback right now.
    backend:
      type: custom-endpoint
      url: https://bots.example.com
      bot_id: feedback-bot
      client_id: "${APP_CLIENT_ID}"
      client_secret: "${APP_CLIENT_SECRET}"
