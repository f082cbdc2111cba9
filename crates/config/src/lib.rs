//! Reads a configuration file into typed settings, reporting every mistake with its line.
