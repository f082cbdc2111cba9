//! The journal of cursors and reply plans.
