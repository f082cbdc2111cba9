//! Random content in each vendor's own JSON, through its adapter. None of it may fail a turn.

use fastrand::Rng;
use serde_json::{Value, json};

use super::{
    ALL,
    corpus::Corpus,
    native::{hostile_text, hostile_url, how_many},
    rig::{BOT_TEXT, Rig},
};

/// Stands for random content in a template: `$text`, `$url`, `$value`, or one of the forms that
/// `forms` has under that name. An array of one item repeats it, and a key that ends in `?` may be
/// left out.
fn expand(template: &Value, forms: &Value, random: &mut Rng, depth: usize) -> Value {
    match template {
        Value::String(name) if name == "$text" => json!(hostile_text(random)),
        Value::String(name) if name == "$url" => json!(hostile_url(random)),
        Value::String(name) if name == "$value" => match random.u8(..3) {
            0 => json!(hostile_text(random)),
            1 => json!(random.u8(..)),
            _ => json!({"note": hostile_text(random)}),
        },
        Value::String(name) if name.starts_with('$') => {
            let form = random.choice(forms[name].as_array().unwrap()).unwrap();
            expand(form, forms, random, depth)
        }
        Value::Array(items) => {
            let count = match depth {
                0 | 1 => how_many(random),
                2..6 => random.usize(..3),
                _ => 0,
            };
            Value::from_iter((0..count).map(|_| expand(&items[0], forms, random, depth + 1)))
        }
        Value::Object(fields) => Value::from_iter(fields.iter().filter_map(|(key, field)| {
            let is_wanted = !key.ends_with('?') || random.u8(..3) > 0;
            is_wanted.then(|| {
                (
                    key.trim_end_matches('?'),
                    expand(field, forms, random, depth),
                )
            })
        })),
        other => other.clone(),
    }
}

/// The fixture's normal reply, with random content in it.
fn with_content(kind: &str, mut reply: Value, forms: &Value, random: &mut Rng) -> Value {
    let mut make = |template: Value| expand(&template, forms, random, 0);
    if kind == "direct-line" {
        let activities = reply["activities"].as_array_mut().unwrap().iter_mut();
        for activity in activities.filter(|activity| activity["text"] == BOT_TEXT) {
            activity["attachments"] = make(json!(["$attachment"]));
            activity["attachmentLayout"] = make(json!("$layout"));
            activity["suggestedActions"] = make(json!({"actions": ["$cardAction"]}));
        }
        return reply;
    }
    let (key, message) = match kind {
        "dialogflow-es" => ("fulfillmentMessages", "$esMessage"),
        _ => ("responseMessages", "$messenger"),
    };
    // Assistant messages are shown only where there are no others.
    let is_assistant = kind == "dialogflow-es" && make(json!("$layout")) == "list";
    let (first, message) = if is_assistant {
        let speech = json!({"simpleResponses": [{"textToSpeech": BOT_TEXT}]});
        (
            json!({"platform": "ACTIONS_ON_GOOGLE", "simpleResponses": speech}),
            "$assistant",
        )
    } else {
        (json!({"text": {"text": [BOT_TEXT]}}), message)
    };
    let mut messages = make(json!([message]));
    messages.as_array_mut().unwrap().insert(0, first);
    reply["queryResult"][key] = messages;
    reply
}

#[tokio::test]
async fn random_native_content_is_always_played() {
    let forms: Value = serde_json::from_str(include_str!("vendor_content.json")).unwrap();
    let mut rigs = Vec::new();
    for new in ALL {
        rigs.push(Rig::start(*new, "attempts: 1").await);
    }
    for kind in ["direct-line", "dialogflow-es", "dialogflow-cx"] {
        let rig = rigs
            .iter()
            .find(|rig| rig.pipeline.kind() == kind)
            .expect(kind);
        let mut corpus = Corpus::new(&format!("random-{kind}"));
        let mut degraded = 0;
        for seed in 0..150 {
            let forms = forms.clone();
            rig.rewrite_replies(move |reply| {
                let reply = with_content(kind, reply, &forms, &mut Rng::with_seed(seed));
                reply.to_string().into_bytes()
            });
            let reply = rig.turn(seed, None).await.reply;
            let reply = reply.unwrap_or_else(|failure| panic!("{kind}, seed {seed}: {failure}"));
            degraded += reply.degraded.len();
            corpus.add(&reply);
        }
        assert!(degraded > 0, "{kind}");
        corpus.save();
    }
}
