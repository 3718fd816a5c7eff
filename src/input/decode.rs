//! Bytes as editors and tools save them, to UTF-8 text with `\n` line ends, in bounded memory.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use flate2::bufread::MultiGzDecoder;

use super::{InputError, Place};

/// The most that a trace or topology file may hold, after unpacking.
pub const MAX_TEXT_BYTES: u64 = 256 << 20;

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// Reads a text file of at most `limit` bytes, unpacking it first if it is gzip.
pub fn read(path: &Path, limit: u64) -> Result<String, InputError> {
    let place = Place::file(path);
    let bytes = read_bytes(path, limit)
        .map_err(|error| place.error(format!("cannot read the file: {error}")))?
        .ok_or_else(|| {
            place.error(format!(
                "the file holds more than the limit of {} MiB",
                limit >> 20
            ))
        })?;
    decode(bytes, path)
}

/// `None` when the content is past the limit.
fn read_bytes(path: &Path, limit: u64) -> io::Result<Option<Vec<u8>>> {
    let file = File::open(path)?;
    if file.metadata()?.len() > limit {
        return Ok(None);
    }
    let mut file = BufReader::new(file);
    let mut bytes = Vec::new();
    if file.fill_buf()?.starts_with(&GZIP_MAGIC) {
        let mut packed = Vec::new();
        file.take(limit).read_to_end(&mut packed)?;
        let unpacked = || MultiGzDecoder::new(&packed[..]).take(limit + 1);
        // Measure first, so that a small file which unpacks to gigabytes costs no memory.
        if io::copy(&mut unpacked(), &mut io::sink())? > limit {
            return Ok(None);
        }
        unpacked().read_to_end(&mut bytes)?;
    } else {
        file.take(limit + 1).read_to_end(&mut bytes)?;
    }
    Ok((bytes.len() as u64 <= limit).then_some(bytes))
}

/// Decodes the content of the file at `path`.
pub fn decode(mut bytes: Vec<u8>, path: &Path) -> Result<String, InputError> {
    let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or_else(|| (unmarked(&bytes), 0));
    bytes.drain(..mark);
    let text = if encoding == UTF_8 {
        String::from_utf8(bytes).or_else(|error| with_odd_comments(error.as_bytes(), path))?
    } else {
        encoding
            .decode_without_bom_handling_and_without_replacement(&bytes)
            .ok_or_else(|| {
                Place::file(path)
                    .error("the file starts as UTF-16 but is not valid UTF-16")
                    .with_fix("save the file as UTF-8")
            })?
            .into_owned()
    };
    Ok(if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text
    })
}

/// A legacy code page cannot be told from its bytes, but in a line of comment that does not matter.
fn with_odd_comments(bytes: &[u8], path: &Path) -> Result<String, InputError> {
    let unreadable =
        |line: &[u8]| str::from_utf8(line).is_err() && !line.trim_ascii_start().starts_with(b"#");
    match bytes.split(|&byte| byte == b'\n').position(unreadable) {
        None => Ok(String::from_utf8_lossy(bytes).into_owned()),
        Some(index) => Err(Place::line(path, index + 1)
            .error("this line is not UTF-8 or UTF-16 text, and its encoding cannot be told")
            .with_fix("save the file as UTF-8")),
    }
}

/// Every format read here starts with ASCII, whose zero bytes give UTF-16 away.
fn unmarked(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=255, 0, _, 0, ..] => UTF_16LE,
        [0, 1..=255, 0, _, ..] => UTF_16BE,
        _ => UTF_8,
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn every_saved_form_gives_the_clean_text() {
        let saved = "\u{feff}a = \"é\"\r\nb\r";
        let wide = |text: &str, order: fn(u16) -> [u8; 2]| -> Vec<u8> {
            text.encode_utf16().flat_map(order).collect()
        };
        for bytes in [
            saved.as_bytes().to_vec(),
            wide(saved, u16::to_le_bytes),
            wide(saved, u16::to_be_bytes),
            wide(&saved[3..], u16::to_le_bytes),
            wide(&saved[3..], u16::to_be_bytes),
        ] {
            assert_eq!(decode(bytes, Path::new("f")).unwrap(), "a = \"é\"\nb\n");
        }
    }

    #[test]
    fn a_legacy_code_page_is_refused_with_its_line_unless_that_is_a_comment() {
        assert_eq!(
            decode(b"# \xe9\na".to_vec(), Path::new("f")).unwrap(),
            "# \u{fffd}\na"
        );
        let error = decode(b"a\nb \xe9\n".to_vec(), Path::new("f")).unwrap_err();
        assert!(error.to_string().starts_with("f:2: "), "{error}");
    }

    #[test]
    fn gzip_is_unpacked_up_to_the_limit() {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        let mut packer = flate2::write::GzEncoder::new(&mut file, flate2::Compression::fast());
        packer.write_all(&vec![b'x'; 2 << 20]).unwrap();
        packer.finish().unwrap();
        assert_eq!(read(file.path(), 2 << 20).unwrap().len(), 2 << 20);
        let error = read(file.path(), 1 << 20).unwrap_err();
        assert!(error.to_string().contains("limit of 1 MiB"), "{error}");
    }
}
