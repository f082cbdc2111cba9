//! What passes through a conversation, in both directions.

use botgate_core::Failure;
use serde_json::Value;

use crate::shared::reader::Node;

/// The key of `channelData` by which a post is found again.
pub const TAG: &str = "idempotencyKey";

/// It has no `Debug`, since it holds what was said.
pub struct Activity(pub Value);

impl Activity {
    pub fn id(&self) -> Option<String> {
        scalar(&self.0["id"])
    }

    pub fn reply_to(&self) -> Option<String> {
        scalar(&self.0["replyToId"])
    }

    /// The tag of the post that this is the echo of.
    ///
    /// A token may override our `from.id`, and a bot may copy our `channelData` into its reply, so
    /// neither decides alone.
    pub fn echoed_tag(&self, user: &str) -> Option<&str> {
        let tag = self.0["channelData"][TAG].as_str()?;
        let from_bot = self.0["from"]["role"] == "bot" || self.reply_to().is_some();
        (self.is_from(user) || !from_bot).then_some(tag)
    }

    pub fn is_from_bot(&self, user: &str) -> bool {
        let from_consumer = self.is_from(user) || self.0["from"]["role"] == "user";
        !from_consumer && self.echoed_tag(user).is_none()
    }

    fn is_from(&self, user: &str) -> bool {
        self.0["from"]["id"] == user
    }
}

/// One page of activities, or one frame of the stream.
pub struct ActivitySet {
    pub activities: Vec<Activity>,
    pub watermark: Option<String>,
}

impl ActivitySet {
    pub fn read(body: &Value) -> Result<Self, Failure> {
        let Some(activities) = body["activities"].as_array() else {
            return Err(Node::root(body).field("activities").expected("an array"));
        };
        let objects = activities.iter().filter(|activity| activity.is_object());
        Ok(Self {
            activities: objects.cloned().map(Activity).collect(),
            watermark: scalar(&body["watermark"]),
        })
    }
}

/// An opaque id, which some servers write as a number.
fn scalar(value: &Value) -> Option<String> {
    Some(Node::root(value).given()?.text().ok()?.into_owned())
}
