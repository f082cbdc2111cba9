# An Amazon Lex V2 bot. See docs/backends/lex.md.
#
#   botgate check --config lex.yaml --connect
#   botgate run --config lex.yaml

bots:
  - id: support
    account: "${LP_ACCOUNT}"
    agents:
      - {username: support-bot, password: "${LP_BOT_PASSWORD}"}
    fallback:
      skill: Humans
      message: Let me find a colleague for you.
    backend:
      type: lex
      region: eu-west-2
      bot_id: ABCDE12345               # ids, not names
      alias_id: TSTALIASID
      locale: en_GB
      # On EKS, `web_identity` can stand in for the key.
      access_key_id: "${AWS_ACCESS_KEY_ID}"
      secret_access_key: "${AWS_SECRET_ACCESS_KEY}"
