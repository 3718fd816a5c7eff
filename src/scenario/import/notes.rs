//! Gathers what a reader merged, ignored or assumed into one warning.

use std::path::Path;

#[derive(Default)]
pub struct Notes {
    remarks: Vec<String>,
    counts: Vec<(&'static str, usize)>,
}

impl Notes {
    /// Something said once about the whole file.
    pub fn remark(&mut self, remark: impl Into<String>) {
        self.remarks.push(remark.into());
    }

    /// One more of `what`, a plural such as "self-loops ignored".
    pub fn count(&mut self, what: &'static str) {
        self.add(what, 1);
    }

    pub fn add(&mut self, what: &'static str, more: usize) {
        match self.counts.iter_mut().find(|(known, _)| *known == what) {
            Some((_, count)) => *count += more,
            None if more > 0 => self.counts.push((what, more)),
            None => {}
        }
    }

    /// Takes over the notes on a companion file.
    pub fn absorb(&mut self, other: Self) {
        self.remarks.extend(other.remarks);
        for (what, count) in other.counts {
            self.add(what, count);
        }
    }

    /// One warning, or none.
    pub fn into_warnings(self, path: &Path) -> Vec<String> {
        let mut parts = self.remarks;
        parts.extend(self.counts.iter().map(|(what, n)| format!("{what}: {n}")));
        let summary = || format!("{}: {}", path.display(), parts.join("; "));
        (!parts.is_empty()).then(summary).into_iter().collect()
    }
}
