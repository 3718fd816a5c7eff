//! The entry point for fuzzers and property tests: no bytes may make the analysis of a capture panic.

use super::{Input, Options, analyze};

/// Reads `bytes` as one node's capture and their first half as another's, and checks the sums.
pub fn fuzz(bytes: &[u8]) {
    let inputs = [bytes, &bytes[..bytes.len() / 2]].map(|bytes| Input {
        file: bytes.len().to_string(),
        source: Box::new(bytes),
    });
    let (findings, refusals) = analyze(inputs.into(), &Options::default());
    assert_eq!(findings.captures.len() + refusals.len(), 2);
    for capture in &findings.captures {
        let frames = capture.table.frames;
        assert!(frames.control >= capture.control_packets);
        assert!(frames.data + frames.repeat + frames.unwanted >= capture.data_packets);
        assert!(capture.duration_s >= 0.0 && capture.active_channels.is_finite());
    }
    for stream in &findings.streams {
        assert!(stream.seen.iter().all(|it| it.received <= stream.datagrams));
    }
}
