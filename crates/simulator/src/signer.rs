//! Sentinel's signing key.

use aws_lc_rs::{
    encoding::AsDer,
    rand::SystemRandom,
    rsa::{KeyPair, KeySize},
    signature::{KeyPair as _, RSA_PKCS1_SHA256},
};
use base64::{
    Engine,
    prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD as BASE64_URL},
};
use serde_json::{Value, json};

use crate::error::{Error, Result};

pub(crate) struct Signer {
    key: KeyPair,
    key_id: String,
    pub public_key_pem: String,
}

impl Signer {
    pub fn generate() -> Result<Self> {
        let key = KeyPair::generate(KeySize::Rsa2048).map_err(Error::keys)?;
        let der = key.public_key().as_der().map_err(Error::keys)?;
        // 48 bytes make one 64-character line.
        let lines = der
            .as_ref()
            .chunks(48)
            .map(|line| BASE64_STANDARD.encode(line) + "\n");
        let public_key_pem = format!(
            "-----BEGIN PUBLIC KEY-----\n{}-----END PUBLIC KEY-----\n",
            lines.collect::<String>()
        );
        Ok(Self {
            key,
            key_id: crate::random_token(),
            public_key_pem,
        })
    }

    pub fn sign(&self, claims: &Value) -> Result<String> {
        let header = json!({"kid": self.key_id, "typ": "JWT", "alg": "RS256"});
        let signed = [&header, claims]
            .map(|part| BASE64_URL.encode(part.to_string()))
            .join(".");
        let mut signature = vec![0; self.key.public_modulus_len()];
        self.key
            .sign(
                &RSA_PKCS1_SHA256,
                &SystemRandom::new(),
                signed.as_bytes(),
                &mut signature,
            )
            .map_err(Error::keys)?;
        Ok(format!("{signed}.{}", BASE64_URL.encode(signature)))
    }

    /// The claims of a token that this key signed. RS256 is deterministic, so signing them again
    /// must give the same token.
    pub fn claims(&self, token: &str) -> Option<Value> {
        let claims = BASE64_URL.decode(token.split('.').nth(1)?).ok()?;
        let claims = serde_json::from_slice(&claims).ok()?;
        (self.sign(&claims).ok()? == token).then_some(claims)
    }

    pub fn jwks(&self) -> Value {
        let public = self.key.public_key();
        json!({"keys": [{
            "kty": "RSA", "use": "sig", "alg": "RS256", "kid": self.key_id,
            "n": BASE64_URL.encode(public.modulus().big_endian_without_leading_zero()),
            "e": BASE64_URL.encode(public.exponent().big_endian_without_leading_zero()),
        }]})
    }
}
