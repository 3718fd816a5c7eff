//! To come.

mod kernel;
