//! TLS to the database, with libpq's meaning of `sslmode`.

use std::sync::Arc;

use botgate_config::read_pem;
use rustls::{
    ClientConfig, DigitallySignedStruct, Error, SignatureScheme,
    client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
    crypto::{self, WebPkiSupportedAlgorithms},
    pki_types::{CertificateDer, ServerName, UnixTime},
};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::PostgresUrl;

pub(super) fn connector(
    url: &PostgresUrl,
    trust: &ClientConfig,
) -> Result<MakeRustlsConnect, String> {
    let mut config = match &url.root_file {
        Some(file) => {
            let in_file = |cause: String| format!("sslrootcert {}: {cause}", file.display());
            let pem = read_pem(file).map_err(|error| in_file(error.to_string()))?;
            botgate_net::trusting_only(pem.as_bytes())
                .map_err(|error| in_file(error.to_string()))?
        }
        None => trust.clone(),
    };
    if !url.verify {
        let algorithms = config.crypto_provider().signature_verification_algorithms;
        config
            .dangerous()
            .set_certificate_verifier(Arc::new(AnyCertificate(algorithms)));
    }
    Ok(MakeRustlsConnect::new(config))
}

/// `prefer` and `require` encrypt without checking who answers, as every PostgreSQL client does.
#[derive(Debug)]
struct AnyCertificate(WebPkiSupportedAlgorithms);

impl ServerCertVerifier for AnyCertificate {
    fn verify_server_cert(
        &self,
        _leaf: &CertificateDer<'_>,
        _intermediates: &[CertificateDer<'_>],
        _name: &ServerName<'_>,
        _ocsp: &[u8],
        _now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        leaf: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls12_signature(message, leaf, signature, &self.0)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        leaf: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls13_signature(message, leaf, signature, &self.0)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.0.supported_schemes()
    }
}
