//! The map in results. It is a type of our own, so that no other crate's version is part of the API.

use std::fmt;
use std::ops::Index;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

/// Values by the name of their node, flow or process, in the scenario's order.
///
/// Indexing, as in `results.nodes["A"]`, panics if there is no such name.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct ByName<T>(IndexMap<String, T>);

impl<T> ByName<T> {
    /// The value of this name, if there is one.
    pub fn get(&self, name: &str) -> Option<&T> {
        self.0.get(name)
    }

    /// Each name with its value.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&String, &T)> + Clone {
        self.0.iter()
    }

    /// The names.
    pub fn keys(&self) -> impl ExactSizeIterator<Item = &String> + Clone {
        self.0.keys()
    }

    /// The values.
    pub fn values(&self) -> impl ExactSizeIterator<Item = &T> + Clone {
        self.0.values()
    }

    /// How many names there are.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn insert(&mut self, name: String, value: T) {
        self.0.insert(name, value);
    }

    pub(crate) fn get_or_default(&mut self, name: String) -> &mut T
    where
        T: Default,
    {
        self.0.entry(name).or_default()
    }

    pub(crate) fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.0.values_mut()
    }

    pub(crate) fn retain(&mut self, keep: impl FnMut(&String, &mut T) -> bool) {
        self.0.retain(keep);
    }
}

impl<T> Default for ByName<T> {
    fn default() -> Self {
        Self(IndexMap::new())
    }
}

impl<T: fmt::Debug> fmt::Debug for ByName<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<T, Name: AsRef<str> + ?Sized> Index<&Name> for ByName<T> {
    type Output = T;

    #[track_caller]
    fn index(&self, name: &Name) -> &T {
        match self.get(name.as_ref()) {
            Some(value) => value,
            None => panic!("no {:?} among {:?}", name.as_ref(), self.0.keys()),
        }
    }
}

impl<T> FromIterator<(String, T)> for ByName<T> {
    fn from_iter<I: IntoIterator<Item = (String, T)>>(entries: I) -> Self {
        Self(entries.into_iter().collect())
    }
}

impl<'a, T> IntoIterator for &'a ByName<T> {
    type Item = (&'a String, &'a T);
    type IntoIter = Box<dyn Iterator<Item = Self::Item> + 'a>;

    fn into_iter(self) -> Self::IntoIter {
        Box::new(self.iter())
    }
}
