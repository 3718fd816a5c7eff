//! Summaries of hand-made packets.
