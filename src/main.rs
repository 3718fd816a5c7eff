//! The `manetlab` command.

fn main() {}
