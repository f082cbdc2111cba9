# A language model, hosted or local. See docs/backends/openai.md.
#
#   botgate check --config openai.yaml --connect
#   botgate run --config openai.yaml

bots:
  - id: support
    account: "${LP_ACCOUNT}"
    agents:
      - {username: support-bot, password: "${LP_BOT_PASSWORD}"}
    fallback:
      skill: Humans
      message: Let me find a colleague for you.
    backend:
      type: openai
      url: "${MODEL_URL}"              # such as http://localhost:11434/v1
      model: my-model
      api_key: "${MODEL_API_KEY}"      # leave out if the server needs none
      system_prompt: You help the customers of a parcel service. Be brief, and write plain text.
      parameters: {temperature: 0.2}
      tools:
        transfer:
          - {skill: Humans, when: "The customer asks for a person, or you cannot help."}
