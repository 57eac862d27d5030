//! Turns GraphQL responses into records.
