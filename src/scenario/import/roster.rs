//! The ids that a file names, and the distinct, legal node names that they get.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::source::Source;
use super::{Result, limits};

const MAX_NAME_CHARS: usize = 63;

/// Ids, in the order of their first mention.
#[derive(Default)]
pub struct Roster {
    ids: IndexSet<String>,
}

impl Roster {
    /// The index of `id`, which is added if new. `at` is where the file names it.
    pub fn enrol(&mut self, id: &str, source: Source, at: &str) -> Result<usize> {
        if let Some(index) = self.find(id) {
            return Ok(index);
        }
        if id.is_empty() {
            return Err(source.error(at, "a node's id is empty"));
        }
        limits::NODES.check(self.ids.len() + 1, source, at)?;
        Ok(self.ids.insert_full(id.to_owned()).0)
    }

    pub fn find(&self, id: &str) -> Option<usize> {
        self.ids.get_index_of(id)
    }

    pub fn id(&self, index: usize) -> &str {
        &self.ids[index]
    }

    pub fn ids(&self) -> impl ExactSizeIterator<Item = &str> {
        self.ids.iter().map(String::as_str)
    }
}

fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || c == '-'
}

/// Whether a node may be called this. In a scenario `all` means every node.
pub fn is_name(name: &str) -> bool {
    (1..=MAX_NAME_CHARS).contains(&name.len()) && name.chars().all(is_name_char) && name != "all"
}

/// A name for each wish. A wish that is a legal name is granted to the first who has it; in any
/// other, illegal characters become `-`, and a name that is taken gets `-2`, `-3` and so on.
pub fn distinct_names(wishes: &[impl AsRef<str>]) -> Vec<String> {
    let mut taken = FxHashSet::default();
    let wishes = || wishes.iter().map(AsRef::as_ref);
    let granted: Vec<bool> = wishes()
        .map(|wish| is_name(wish) && taken.insert(wish.to_owned()))
        .collect();
    let mut last_suffix = FxHashMap::default();
    let mut derive = |wish: &str| {
        let legal = wish.chars().map(|c| if is_name_char(c) { c } else { '-' });
        let mut name: String = legal.take(MAX_NAME_CHARS).collect();
        let stem = name[..name.len().min(MAX_NAME_CHARS - 7)].to_owned();
        while !is_name(&name) || !taken.insert(name.clone()) {
            let suffix = last_suffix.entry(stem.clone()).or_insert(1);
            *suffix += 1;
            name = format!("{stem}-{suffix}");
        }
        name
    };
    let name = |(wish, granted): (&str, bool)| match granted {
        true => wish.to_owned(),
        false => derive(wish),
    };
    wishes().zip(granted).map(name).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_legal_id_keeps_its_name_and_others_make_way() {
        let names = distinct_names(&["a.b", "a-b", "a b", "0001", "all", "Zürich"]);
        assert_eq!(names, ["a-b-2", "a-b", "a-b-3", "0001", "all-2", "Z-rich"]);
    }

    proptest! {
        #![proptest_config(crate::testing::cases(200))]
        #[test]
        fn names_are_legal_and_distinct(wishes in prop::collection::vec("(a{60})?[a2.é-]{0,5}", 0..40)) {
            let names = distinct_names(&wishes);
            prop_assert!(names.iter().all(|name| is_name(name)));
            prop_assert_eq!(names.iter().collect::<FxHashSet<_>>().len(), wishes.len());
        }
    }
}
