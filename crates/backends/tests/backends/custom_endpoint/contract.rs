//! `openapi/custom-endpoint.yaml`, as a judge for the other tests.

use std::sync::LazyLock;

use boon::{Compiler, Draft, Schemas};
use serde_json::Value;

use super::Bot;
use crate::support::service::Received;

const LOCATION: &str = "urn:botgate:custom-endpoint";

static DOCUMENT: LazyLock<Value> = LazyLock::new(|| {
    serde_saphyr::from_str(include_str!("../../../../../openapi/custom-endpoint.yaml")).unwrap()
});

/// Whether `value` fits one of the document's named schemas.
pub fn check(schema: &str, value: &Value) -> Result<(), String> {
    let (mut compiler, mut schemas) = (Compiler::new(), Schemas::new());
    compiler.set_default_draft(Draft::V2020_12);
    compiler.add_resource(LOCATION, DOCUMENT.clone()).unwrap();
    let location = format!("{LOCATION}#/components/schemas/{schema}");
    let index = compiler.compile(&location, &mut schemas).unwrap();
    schemas
        .validate(value, index)
        .map_err(|error| format!("{error:#}"))
}

pub fn examples(schema: &str) -> &'static [Value] {
    DOCUMENT["components"]["schemas"][schema]["examples"]
        .as_array()
        .unwrap()
}

/// Panics unless the document describes this route, with these headers and this body.
pub fn assert_described(request: &Received) {
    let fits = |template: &str| {
        let (wanted, sent) = (template.split('/'), request.uri.split('/'));
        wanted.clone().count() == sent.clone().count()
            && wanted
                .zip(sent)
                .all(|(wanted, sent)| wanted == sent || wanted.starts_with('{'))
    };
    let mut paths = DOCUMENT["paths"].as_object().unwrap().iter();
    let (_, path) = paths
        .find(|(template, _)| fits(template))
        .expect(&request.uri);
    let operation = path.get(request.method.as_str().to_lowercase()).unwrap();
    assert!(
        request.headers["authorization"]
            .as_bytes()
            .starts_with(b"Bearer ")
    );
    for header in operation["parameters"].as_array().into_iter().flatten() {
        assert!(
            request
                .headers
                .contains_key(header["name"].as_str().unwrap())
        );
    }
    match operation["requestBody"]["content"]["application/json"]["schema"]["$ref"].as_str() {
        Some(reference) => {
            assert_eq!(request.headers["content-type"], "application/json");
            check(reference.rsplit('/').next().unwrap(), &request.body).unwrap();
        }
        None => assert_eq!(request.body, Value::Null),
    }
}

#[tokio::test]
async fn the_examples_fit_their_schemas_and_are_accepted() {
    for schema in ["Environments", "State", "Answer"] {
        for example in examples(schema) {
            check(schema, example).unwrap();
        }
    }
    let bot = Bot::start().await;
    for example in examples("Answer") {
        let reply = bot.decode_json(example).await.unwrap();
        let pieces = reply.items.len() + usize::from(reply.action.is_some());
        assert_eq!(pieces, example["response"].as_array().unwrap().len());
    }
}
