//! Results, put into the forms that people and other programs read.

pub mod html;
pub mod junit;
pub mod terminal;
