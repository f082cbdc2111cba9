listen: 0.0.0.0:9480
store: postgres://botgate:${POSTGRES_PASSWORD}@postgres:5432/botgate
admin: {token: "${ADMIN_TOKEN}"}

# See docs/configuration.md. Write each secret as ${NAME}, and set it in .env.
bots: []
