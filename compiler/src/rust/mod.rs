//! As much of Rust's syntax as it takes to find one's way round a file that calls `graphql!`.

mod calls;
mod lexer;
mod literal;

pub use calls::{Call, calls};
pub use lexer::{Token, tokens};
pub use literal::string_value;
