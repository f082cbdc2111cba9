listen: 127.0.0.1:9480
store: sqlite:///var/lib/botgate/botgate.db

# See docs/configuration.md. Anyone can read this file: write each secret as ${NAME}, and set it in
# /etc/botgate/botgate.env, which only root needs to read.
bots: []
