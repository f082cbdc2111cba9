//! The bots that botgate can talk to, behind one trait.
