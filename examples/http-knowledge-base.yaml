# Answers from a search API, and hands over when unsure. See docs/backends/http.md.
#
#   botgate check --config http-knowledge-base.yaml --connect
#   botgate run --config http-knowledge-base.yaml

bots:
  - id: support
    account: "${LP_ACCOUNT}"
    agents:
      - {username: support-bot, password: "${LP_BOT_PASSWORD}"}
    fallback:
      skill: Humans
      message: Let me find a colleague for you.
    backend:
      type: http
      url: "${KB_URL}/search"
      json: {query: "{{text}}", language: "{{language|en}}", size: 3}
      auth:
        header: {name: X-Api-Key, value: "${KB_API_KEY}"}
      safe_to_repeat: true             # a search changes nothing
      greeting: Hello! What would you like to know?
      reply:
        answers:
          items: $.results
          title: $.title
          text: $.summary
          link: $.url
          confidence: $.score
        threshold: 0.6
        below_threshold:
          message: I am not sure, so I will ask a colleague.
          transfer: Humans
        no_answer:
          message: I found nothing. Could you put it another way?
