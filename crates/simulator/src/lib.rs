//! A stand-in for LivePerson's platform, and a sample bot.
