//! The LivePerson client: discovery, login, the agent socket, skills and Sentinel tokens.
