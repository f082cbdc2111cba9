-- Schema version 2, in both engines. Released migrations never change.
CREATE TABLE botgate_reports (
    bot      text NOT NULL,
    replica  text NOT NULL,
    report   text NOT NULL,
    heard_at bigint NOT NULL,
    ends_at  bigint NOT NULL,
    PRIMARY KEY (bot, replica)
);
CREATE TABLE botgate_stops (
    bot       text PRIMARY KEY,
    hand_over bigint NOT NULL,
    at        bigint NOT NULL
);
CREATE TABLE botgate_states (
    bot    text NOT NULL,
    id     text NOT NULL,
    at     bigint NOT NULL,
    state  text NOT NULL,
    reason text,
    PRIMARY KEY (bot, id)
);
CREATE TABLE botgate_conversations (
    id           text PRIMARY KEY,
    bot          text NOT NULL,
    replica      text NOT NULL,
    at           bigint NOT NULL,
    conversation text NOT NULL,
    username     text NOT NULL
);
CREATE TABLE botgate_errors (
    bot          text NOT NULL,
    id           text NOT NULL,
    at           bigint NOT NULL,
    conversation text NOT NULL,
    cause        text NOT NULL,
    detail       text NOT NULL,
    path         text,
    PRIMARY KEY (bot, id)
);
CREATE INDEX botgate_errors_by_time ON botgate_errors (at);
CREATE TABLE botgate_counts (
    bot           text NOT NULL,
    at            bigint NOT NULL,
    replica       text NOT NULL,
    started       bigint NOT NULL,
    closed        bigint NOT NULL,
    transferred   bigint NOT NULL,
    escalated     bigint NOT NULL,
    replied       bigint NOT NULL,
    failed        bigint NOT NULL,
    backend_calls bigint NOT NULL,
    backend_us    bigint NOT NULL,
    PRIMARY KEY (bot, at, replica)
);
CREATE INDEX botgate_counts_by_time ON botgate_counts (at)
