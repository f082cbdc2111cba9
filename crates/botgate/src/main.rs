//! A self-hosted gateway between LivePerson messaging and your own bot.

fn main() {}
