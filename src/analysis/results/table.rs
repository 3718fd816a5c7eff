//! The testbed paper's table of what passed one interface.

use serde::{Deserialize, Serialize};

/// What one interface sent and heard. Rates are of IP bytes, and `None` if no time passed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Table {
    /// Control messages. Of one that carries data, only its own header.
    pub control_kbps: Option<f64>,
    /// Every copy of datagrams to groups that nobody joined.
    pub unwanted_kbps: Option<f64>,
    /// Each wanted datagram once.
    pub data_kbps: Option<f64>,
    /// The sum of control, unwanted and data.
    pub total_kbps: Option<f64>,
    /// Further copies of wanted datagrams, heard or sent. They are not in the total.
    pub repeat_kbps: Option<f64>,
    /// The seconds that the rates are over.
    pub seconds: f64,
    /// The frames behind the rates. Each counts once: a control message with data as control.
    pub frames: Counts,
    /// The IP bytes behind the rates.
    pub bytes: Counts,
}

/// Frames or bytes in each row of a [`Table`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counts {
    /// Control messages.
    pub control: u64,
    /// Datagrams to groups that nobody joined.
    pub unwanted: u64,
    /// First copies of wanted datagrams.
    pub data: u64,
    /// Further copies.
    pub repeat: u64,
}

impl Table {
    pub(crate) fn new(frames: Counts, bytes: Counts, seconds: f64) -> Self {
        let kbps = |bytes: u64| (seconds > 0.0).then(|| bytes as f64 * 8.0 / 1000.0 / seconds);
        Self {
            control_kbps: kbps(bytes.control),
            unwanted_kbps: kbps(bytes.unwanted),
            data_kbps: kbps(bytes.data),
            total_kbps: kbps(bytes.control + bytes.unwanted + bytes.data),
            repeat_kbps: kbps(bytes.repeat),
            seconds,
            frames,
            bytes,
        }
    }
}
