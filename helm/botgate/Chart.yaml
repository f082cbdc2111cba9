apiVersion: v2
name: botgate
description: A self-hosted gateway between LivePerson messaging and your own bot
type: application
version: 0.1.0
appVersion: "0.1.0"
# The first release in which a preStop hook can sleep without a shell in the image.
kubeVersion: ">=1.30.0-0"
keywords: [liveperson, chatbot, gateway]
