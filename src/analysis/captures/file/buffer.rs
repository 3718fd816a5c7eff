//! A window on a stream of bytes, plain or gzipped, that grows only as far as one record needs.

use std::io::{self, Cursor, Read};
use std::ops::Range;

use flate2::read::MultiGzDecoder;

use super::Damage;

pub const MAX_RECORD_BYTES: usize = 16 << 20;
const GZIP: [u8; 2] = [0x1f, 0x8b];

pub struct Buffer<'a> {
    source: Box<dyn Read + 'a>,
    bytes: Vec<u8>,
    unread: Range<usize>,
}

impl<'a> Buffer<'a> {
    pub fn new(mut source: Box<dyn Read + 'a>, capacity: usize) -> io::Result<Self> {
        let mut start = Vec::new();
        (source.by_ref().take(GZIP.len() as u64)).read_to_end(&mut start)?;
        let zipped = start == GZIP;
        let whole = Cursor::new(start).chain(source);
        Ok(Self {
            source: if zipped {
                Box::new(MultiGzDecoder::new(whole))
            } else {
                Box::new(whole)
            },
            bytes: vec![0; capacity],
            unread: 0..0,
        })
    }

    #[inline]
    pub fn is_finished(&mut self) -> Result<bool, Damage> {
        Ok(self.unread.is_empty() && self.read_more()? == 0)
    }

    /// The unread bytes, of which there are then at least `count`.
    #[inline]
    pub fn peek(&mut self, count: usize) -> Result<&[u8], Damage> {
        while self.unread.len() < count {
            if count > MAX_RECORD_BYTES {
                return Err(Damage::Oversized(count));
            } else if self.read_more()? == 0 {
                return Err(Damage::CutOff);
            }
        }
        Ok(&self.bytes[self.unread.clone()])
    }

    /// Passes `count` bytes. They stay at the returned place until more are asked for.
    #[inline]
    pub fn take(&mut self, count: usize) -> Result<Range<usize>, Damage> {
        self.peek(count)?;
        self.unread.start += count;
        Ok(self.unread.start - count..self.unread.start)
    }

    #[inline]
    pub fn at(&self, place: Range<usize>) -> &[u8] {
        &self.bytes[place]
    }

    #[cold]
    fn read_more(&mut self) -> Result<usize, Damage> {
        if self.unread.start > 0 {
            self.bytes.copy_within(self.unread.clone(), 0);
            self.unread = 0..self.unread.len();
        } else if self.unread.end == self.bytes.len() {
            self.bytes.resize(2 * self.bytes.len(), 0);
        }
        let count = loop {
            match self.source.read(&mut self.bytes[self.unread.end..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                read => break read?,
            }
        };
        self.unread.end += count;
        Ok(count)
    }
}
