//! A document as it was written: lines and spelling are kept, and no scalar has a type yet.

use std::rc::Rc;

#[derive(Debug)]
pub(super) enum Node {
    Null,
    Scalar(Scalar),
    List(Vec<Child>),
    Map(Vec<Entry>),
    /// A value whose mistake is already reported, such as an unset variable.
    Broken,
}

#[derive(Debug)]
pub(super) struct Scalar {
    pub text: String,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Origin {
    Unquoted,
    Quoted,
    Environment,
}

/// A node and the line of the key or list item that holds it. Aliases share their node.
#[derive(Clone, Debug)]
pub(super) struct Child {
    pub line: usize,
    pub node: Rc<Node>,
}

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub key: String,
    pub value: Child,
}

impl Child {
    pub fn new(line: usize, node: Node) -> Self {
        let node = Rc::new(node);
        Self { line, node }
    }

    pub fn is_null(&self) -> bool {
        matches!(*self.node, Node::Null)
    }

    /// The line of `path` below this node, or of as much of it as was written.
    pub fn line_of(&self, path: &str) -> usize {
        let path = path.strip_prefix('.').unwrap_or(path);
        let step = match &*self.node {
            Node::List(items) => path
                .strip_prefix('[')
                .and_then(|path| path.split_once(']'))
                .and_then(|(index, rest)| Some((items.get(index.parse::<usize>().ok()?)?, rest))),
            // A key may hold dots, so the longest one that fits wins.
            Node::Map(entries) => entries
                .iter()
                .filter_map(|entry| Some((&entry.value, below(path, &entry.key)?)))
                .min_by_key(|(_, rest)| rest.len()),
            _ => None,
        };
        step.map_or(self.line, |(child, rest)| child.line_of(rest))
    }
}

/// What is left of `path` after `ancestor`, if it is that path or lies inside it.
pub(super) fn below<'a>(path: &'a str, ancestor: &str) -> Option<&'a str> {
    path.strip_prefix(ancestor)
        .filter(|rest| ancestor.is_empty() || rest.is_empty() || rest.starts_with(['.', '[']))
}
