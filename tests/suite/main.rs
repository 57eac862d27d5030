//! Tests of tasuki through its public API.
