//! Links to the files that consumers send.

use std::fmt;

use botgate_net::Url;

use crate::{Account, PlatformError, service, wire::json::Json};

/// Lets anyone download one file for a short while, so `Debug` hides it.
#[derive(Clone, PartialEq)]
pub struct SignedPath {
    path: String,
    query: Vec<(String, String)>,
}

impl SignedPath {
    pub(crate) fn parse(body: Json<'_>) -> Option<Self> {
        let [path, parameters] = body.fields(["relativePath", "queryParams"]);
        let mut query = Vec::new();
        parameters.each_member(|name, value| {
            query.extend(value.text().map(|value| (name.into(), value.into())));
        });
        let path = path.id()?;
        (!query.is_empty()).then_some(Self { path, query })
    }
}

impl fmt::Debug for SignedPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SignedPath").finish_non_exhaustive()
    }
}

impl Account {
    /// The file's address on the account's storage host.
    pub async fn download_url(&self, signed: &SignedPath) -> Result<Url, PlatformError> {
        let mut url = self.url(service::FILES, &[], None).await?;
        url.set_path(&signed.path);
        url.query_pairs_mut().extend_pairs(&signed.query);
        Ok(url)
    }
}
