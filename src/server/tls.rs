//! Certificates and keys, from files in PEM.

use std::io;
use std::path::Path;
use std::sync::Arc;

use rustls::ServerConfig;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::TlsAcceptor;

use super::unusable;

pub(super) fn acceptor(chain_path: &Path, key_path: &Path) -> io::Result<TlsAcceptor> {
    let mut settings = ServerConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .map_err(io::Error::other)?
        .with_no_client_auth()
        .with_single_cert(certificates(chain_path)?, key(key_path)?)
        .map_err(|error| unusable(key_path, error))?;
    settings.alpn_protocols = vec![b"http/1.1".to_vec()];
    Ok(Arc::new(settings).into())
}

#[allow(deprecated, reason = "ring has no post-quantum key exchange, but is far quicker to build")]
pub(super) fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

pub(super) fn certificates(path: &Path) -> io::Result<Vec<CertificateDer<'static>>> {
    match CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
        Ok(chain) if chain.is_empty() => Err(unusable(path, "it holds no certificate in PEM")),
        read => read.map_err(|error| unusable(path, error)),
    }
}

pub(super) fn key(path: &Path) -> io::Result<PrivateKeyDer<'static>> {
    PrivateKeyDer::from_pem_file(path).map_err(|error| match error {
        rustls::pki_types::pem::Error::Io(error) => unusable(path, error),
        // The other errors quote from the file.
        _ => unusable(path, "it holds no private key in PEM"),
    })
}
