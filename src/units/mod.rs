//! Time, and quantities as users write them. A quantity always carries its unit.

mod quantity;
mod time;

pub use quantity::{
    QuantityError, format_duration, is_bytes_per_second, parse_bit_rate, parse_distance,
    parse_duration, parse_interval, parse_number, parse_ratio, parse_speed, split_unit,
};
pub use time::Time;
