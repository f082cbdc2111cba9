//! Reads the JSON Schema that `schemars` derives, as a list of forms that a value may take.

use serde_json::{Map, Value};

use super::tree::Node;

/// One form a value may take: schemas that all apply, with no reference or choice left in them.
#[derive(Clone, Debug, Default)]
pub(super) struct Shape<'s>(Vec<&'s Map<String, Value>>);

impl<'s> Shape<'s> {
    /// Every form that `schema` allows, apart from null. References are looked up in `root`.
    pub fn all(schema: &'s Value, root: &'s Value) -> Vec<Self> {
        let Some(keywords) = schema.as_object() else {
            return Vec::from_iter((schema != false).then(Self::default));
        };
        if schema["type"] == "null" {
            return Vec::new();
        }
        let target = schema["$ref"]
            .as_str()
            .and_then(|to| root.pointer(to.strip_prefix('#')?));
        let parts = target.into_iter().chain(items(&schema["allOf"]));
        let choices = ["oneOf", "anyOf"].into_iter().filter_map(|keyword| {
            let options = schema[keyword].as_array()?;
            Some(
                options
                    .iter()
                    .flat_map(|option| Self::all(option, root))
                    .collect(),
            )
        });
        let factors = parts.map(|part| Self::all(part, root)).chain(choices);
        factors.fold(vec![Self(vec![keywords])], |shapes, factor: Vec<Self>| {
            let pairs = shapes
                .iter()
                .flat_map(|a| factor.iter().map(move |b| (a, b)));
            pairs
                .map(|(a, b)| Self([&a.0[..], &b.0[..]].concat()))
                .collect()
        })
    }

    /// Every value this shape has for `keyword`, the outermost first.
    pub fn each(&self, keyword: &'static str) -> impl Iterator<Item = &'s Value> {
        self.0
            .iter()
            .filter_map(move |keywords| keywords.get(keyword))
    }

    pub fn get(&self, keyword: &'static str) -> Option<&'s Value> {
        self.each(keyword).next()
    }

    pub fn format(&self) -> &'s str {
        self.get("format")
            .and_then(Value::as_str)
            .unwrap_or_default()
    }

    /// The JSON types allowed, apart from null. None at all means free-form.
    pub fn types(&self) -> Vec<&'s str> {
        let types = match self.get("type") {
            Some(Value::Array(types)) => types.iter().collect(),
            one => Vec::from_iter(one),
        };
        let names = types.into_iter().filter_map(Value::as_str);
        names.filter(|name| *name != "null").collect()
    }

    /// Whether `node` is the right kind of thing: a mapping, a list or a scalar.
    pub fn fits(&self, node: &Node) -> bool {
        let types = self.types();
        types.is_empty()
            || types.into_iter().any(|name| match node {
                Node::Map(_) => name == "object",
                Node::List(_) => name == "array",
                Node::Scalar(_) => !matches!(name, "object" | "array"),
                Node::Null | Node::Broken => false,
            })
    }

    /// The only words allowed, if this is an enumeration.
    pub fn words(&self) -> Vec<&'s str> {
        let words = self.each("const").chain(self.each("enum").flat_map(items));
        words.filter_map(Value::as_str).collect()
    }

    pub fn properties(&self) -> impl Iterator<Item = (&'s str, &'s Value)> {
        let properties = self
            .each("properties")
            .filter_map(Value::as_object)
            .flatten();
        properties.map(|(key, schema)| (key.as_str(), schema))
    }

    pub fn property(&self, key: &str) -> Option<&'s Value> {
        self.each("properties")
            .find_map(|properties| properties.get(key))
    }

    /// The word that `key` must hold, if it is the tag of an enum's variant.
    pub fn tag(&self, key: &str) -> Option<&'s str> {
        self.property(key)?["const"].as_str()
    }

    pub fn required(&self) -> impl Iterator<Item = &'s str> {
        self.each("required")
            .flat_map(items)
            .filter_map(Value::as_str)
    }

    /// The schema of keys that are not properties, if this is a map.
    ///
    /// A struct is closed even where its schema does not say so, since serde cannot combine
    /// `deny_unknown_fields` with `flatten`.
    pub fn other_keys(&self) -> Option<&'s Value> {
        let by_pattern = self.each("patternProperties").filter_map(Value::as_object);
        self.each("additionalProperties")
            .chain(self.each("unevaluatedProperties"))
            .chain(by_pattern.flat_map(Map::values))
            .find(|schema| **schema != false)
    }

    /// The schema of a list's item at `index`.
    pub fn item(&self, index: usize) -> &'s Value {
        let of_tuple = self.get("prefixItems").and_then(|items| items.get(index));
        of_tuple.or(self.get("items")).unwrap_or(&Value::Bool(true))
    }

    /// The tightest bounds given by a pair of keywords, such as `minItems` and `maxItems`.
    pub fn bounds(&self, least: &'static str, most: &'static str) -> (Option<f64>, Option<f64>) {
        let numbers = |keyword| self.each(keyword).filter_map(Value::as_f64);
        (
            numbers(least).reduce(f64::max),
            numbers(most).reduce(f64::min),
        )
    }
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}
