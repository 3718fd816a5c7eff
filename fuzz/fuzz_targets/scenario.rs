#![no_main]
libfuzzer_sys::fuzz_target!(|input: &str| manetlab::fuzzing::scenario(input));
