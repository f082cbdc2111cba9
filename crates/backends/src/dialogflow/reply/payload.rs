//! Custom payloads, which both editions write alike.

use botgate_core::{Failure, content::native::Degradation};

use super::{Answer, messenger};
use crate::shared::{
    conventions::{Envelope, structured_content},
    reader::Node,
};

/// Adds what a payload shows. It is false if the payload has nothing that botgate knows.
pub(super) fn read(answer: &mut Answer<'_>, payload: &Node<'_>) -> Result<bool, Failure> {
    let delay = payload.field("delay");
    if let Some(seconds) = delay.optional(Node::number)? {
        let typing = payload.field("typing").flag_or(true)?;
        answer.reply.delay(seconds, typing, delay.path())?;
    }

    let (content, rich) = (
        payload.field("structuredContent"),
        payload.field("richContent"),
    );
    let texts = [payload.field("textResponse"), payload.field("text")];
    if content.given().is_some() {
        structured_content(
            &mut answer.reply,
            &content,
            Envelope::read(payload)?.extras(),
        )?;
    } else if let Some(text) = texts.iter().find(|text| text.text().is_ok()) {
        let envelope = Envelope::read(payload)?;
        answer
            .reply
            .text(&text.text()?, envelope.extras(), text.path())?;
        messenger::read(answer, rich)?;
    } else if rich.given().is_some() {
        messenger::read(answer, rich)?;
    } else {
        return Ok(delay.given().is_some());
    }
    Ok(true)
}

/// Counts a payload that is meant for some other integration.
pub(super) fn skip(answer: &mut Answer<'_>, payload: &Node<'_>) {
    tracing::info!(
        path = payload.path(),
        "skipping a custom payload of an unknown form"
    );
    answer.reply.degrade(Degradation::UnsupportedElement);
}
