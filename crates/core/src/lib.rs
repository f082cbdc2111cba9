//! The vocabulary and the conversation state machine, without I/O.
