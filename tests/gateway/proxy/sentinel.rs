//! Discovery and a JWKS whose keys the test changes, and keys that sign whatever they are given.

use std::{
    net::SocketAddr,
    sync::{Arc, Mutex, MutexGuard},
};

use aws_lc_rs::{
    rand::SystemRandom,
    rsa::{KeyPair, KeySize},
    signature::{KeyPair as _, RSA_PKCS1_SHA256},
};
use axum::{Json, Router, http::Uri, serve::Listener};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64_URL};
use serde_json::{Value, json};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::{
    TlsAcceptor,
    rustls::{
        ServerConfig,
        crypto::aws_lc_rs::default_provider,
        pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
    },
    server::TlsStream,
};
use tokio_util::task::AbortOnDropHandle;

use super::pki::Authority;
use crate::harness::{Config, Folder, any_port};

pub fn jwt(header: &Value, claims: &Value, sign: impl FnOnce(&[u8]) -> Vec<u8>) -> String {
    let signed = [header, claims]
        .map(|part| BASE64_URL.encode(part.to_string()))
        .join(".");
    format!("{signed}.{}", BASE64_URL.encode(sign(signed.as_bytes())))
}

pub struct Key(KeyPair);

impl Key {
    pub fn new() -> Self {
        Self(KeyPair::generate(KeySize::Rsa2048).unwrap())
    }

    pub fn sign(&self, id: &str, claims: &Value) -> String {
        jwt(&json!({"alg": "RS256", "kid": id}), claims, |signed| {
            let (mut signature, random) = (vec![0; 256], SystemRandom::new());
            self.0
                .sign(&RSA_PKCS1_SHA256, &random, signed, &mut signature)
                .unwrap();
            signature
        })
    }

    pub fn listed(&self, id: &str) -> Value {
        let modulus = self.0.public_key().modulus();
        let modulus = BASE64_URL.encode(modulus.big_endian_without_leading_zero());
        json!({"kty": "RSA", "kid": id, "n": modulus, "e": "AQAB"})
    }
}

#[derive(Default)]
pub struct State {
    pub keys: Vec<Value>,
    pub paths: Vec<String>,
}

pub struct Sentinel {
    address: SocketAddr,
    files: Folder,
    state: Arc<Mutex<State>>,
    _server: AbortOnDropHandle<()>,
}

impl Sentinel {
    pub async fn start() -> Self {
        let (authority, files) = (Authority::new(), Folder::empty());
        files.write("ca.pem", &authority.pem());
        let (certificate, key) = authority.issue();
        let tls = ServerConfig::builder_with_provider(default_provider().into())
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth()
            .with_single_cert(
                vec![CertificateDer::from_pem_slice(certificate.as_bytes()).unwrap()],
                PrivateKeyDer::from_pem_slice(key.as_bytes()).unwrap(),
            );
        let socket = TcpListener::bind(any_port()).await.unwrap();
        let address = socket.local_addr().unwrap();
        let state = Arc::<Mutex<State>>::default();
        let shared = state.clone();
        let routes = Router::new().fallback(async move |uri: Uri| {
            let mut state = shared.lock().unwrap();
            state.paths.push(uri.path().into());
            Json(match uri.path() {
                "/sentinel/well-known/jwks" => json!({"keys": state.keys}),
                _ => json!({"baseURIs": [{"service": "sentinel", "baseURI": address}]}),
            })
        });
        let listener = Secure(socket, Arc::new(tls.unwrap()).into());
        let server = tokio::spawn(async { axum::serve(listener, routes).await.unwrap() });
        Self {
            address,
            files,
            state,
            _server: AbortOnDropHandle::new(server),
        }
    }

    pub fn serve(&self, config: Config) -> Config {
        config
            .set("platform.csds_domain", self.address.to_string())
            .set("tls.extra_ca_file", json!(self.files.path("ca.pem")))
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub fn fetches(&self) -> usize {
        self.state()
            .paths
            .iter()
            .filter(|path| path.ends_with("/jwks"))
            .count()
    }
}

struct Secure(TcpListener, TlsAcceptor);

impl Listener for Secure {
    type Io = TlsStream<TcpStream>;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Self::Io, SocketAddr) {
        let (socket, peer) = self.0.accept().await.unwrap();
        (self.1.accept(socket).await.unwrap(), peer)
    }

    fn local_addr(&self) -> std::io::Result<SocketAddr> {
        self.0.local_addr()
    }
}
